package units

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

// begin runs a task's steps.
func (s *Scheduler) begin(t *Task) {
	s.markRunning(t, s.tokenFor(t))
	t.run.starting = true
	s.proceed(t)
}

func (s *Scheduler) tokenFor(t *Task) string { return s.Epoch + "." + strconv.FormatUint(t.number, 10) }

func (s *Scheduler) markRunning(t *Task, token string) {
	t.run = &run{token: token}
	t.Result, t.Reason, t.started = report.Running, "", s.Loop.Now()
	s.running[t.run.token] = t
	s.changed(t)
	s.Observer.Began(t)
}

// reportStart tells the task's lane or queue whether its first step started.
// Calls for later steps do nothing. A queue takes back a task that certainly
// did not start, and it waits again.
func (s *Scheduler) reportStart(t *Task, err error) (takenBack bool) {
	if !t.run.starting {
		return false
	}
	t.run.starting = false
	if err == nil {
		s.Counters.Started++
	}
	switch {
	case t.entry == nil:
		s.lanes.markSlowAfter(t, slowAfter)
	case err == nil || errors.Is(err, ErrUncertain):
		t.waitingIn.remove(t)
		s.queues.Started(t.entry, t.run.process)
	default:
		s.release(t)
		s.queues.NotStarted(t, err)
		return true
	}
	return false
}

// proceed runs steps until one must be waited for, or none is left.
func (s *Scheduler) proceed(t *Task) {
	r, plan := t.run, t.plan()
	for ; r.step < len(plan.Steps) && (r.failure == "" || !plan.StopOnFailure); r.step++ {
		step := &plan.Steps[r.step]
		if s.halted {
			return
		}
		if step.IsCommand() {
			s.launch(t, step)
			return
		}
		if s.BuiltIn != nil {
			s.BuiltIn(t, step)
		}
		s.reportStart(t, nil)
		var exit Exit
		if step.Op == task.Reject {
			s.Observer.Rejected(t)
		} else {
			exit.Status, exit.Err = s.queues.Control(step)
		}
		t.note(exit)
	}
	s.reportStart(t, nil)
	if r.failure != "" {
		s.conclude(t, report.Failed, r.failure)
	} else {
		s.conclude(t, report.Succeeded, "")
	}
}

// note records how a step ended, unless an earlier one has failed. Only a
// process fails by its status.
func (t *Task) note(exit Exit) {
	if t.run.failure != "" {
		return
	}
	t.Status, t.Job = nil, exit.Job
	if exit.Err != nil {
		t.run.failure = exit.Err.Error()
	} else if t.Status = &exit.Status; exit.Status != 0 && t.run.process != nil {
		t.run.failure = "exit status " + strconv.Itoa(exit.Status)
	}
	if t.run.failure == "" {
		return
	}
	if t.run.process != nil {
		t.run.failedUnit = t.run.process.Unit()
	}
	if steps := len(t.plan().Steps); steps > 1 {
		t.run.failure = fmt.Sprintf("step %d of %d: %s", t.run.step+1, steps, t.run.failure)
	}
}

func (s *Scheduler) conclude(t *Task, result report.Result, reason string) {
	t.Duration = s.Loop.Since(t.started)
	if t.run.failure != "" {
		t.Unit = t.run.failedUnit
	}
	s.release(t)
	s.End(t, result, reason)
	s.queues.Advance()
}

// release undoes begin.
func (s *Scheduler) release(t *Task) {
	delete(s.running, t.run.token)
	if t.entry != nil {
		code := 0
		if t.Status != nil {
			code = *t.Status
		} else if t.run.failure != "" {
			code = 1
		}
		s.queues.Release(t.entry, code)
	}
	t.run = nil
	s.changed(t)
}

func (s *Scheduler) launch(t *Task, step *task.Step) {
	r, observer := t.run, stepObserver{s, t}
	job, err := s.prepare(t, step)
	if err != nil {
		observer.NotStarted(err)
		return
	}
	r.stop = s.Executor.Start(job, observer)
	if r.replaced {
		r.stop(errReplaced)
	}
}

func (s *Scheduler) prepare(t *Task, step *task.Step) (*Job, error) {
	r, plan := t.run, t.plan()
	id := r.token
	if r.step > 0 {
		id += "." + strconv.Itoa(r.step+1)
	}
	job := t.job(step, id)
	job.Token, job.Step = r.token, step
	if plan.Tools != task.NoTools {
		var err error
		if job.ToolDir, err = s.ToolDir(plan.Tools); err != nil {
			s.Log.Warn("the action runs without its helper programs", "rule", t.Rule.Name, "error", err)
		}
		job.Env = slices.Concat(job.Env, s.ToolEnv, []string{task.TokenVariable + "=" + r.token})
	}
	if t.entry == nil {
		return job, nil
	}
	args, err := s.queues.Prepare(t.entry, r.token)
	job.Args, job.Scheduling = append(job.Args, args...), s.queues.SchedulingFor(plan.Scheduling)
	return job, err
}
