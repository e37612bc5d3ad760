package units

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

// begin runs a task's steps.
func (s *Scheduler) begin(t *Task) {
	s.markRunning(t, s.tokenFor(t))
	t.run.starting = true
	s.proceed(t)
}

func (s *Scheduler) tokenFor(t *Task) string { return s.epoch + "." + strconv.FormatUint(t.number, 10) }

func (s *Scheduler) markRunning(t *Task, token string) {
	t.run = &run{token: token}
	t.run.ctx, t.run.stop = context.WithCancelCause(context.Background())
	t.Result, t.Reason, t.started = report.Running, "", time.Now()
	s.running[t.run.token] = t
	s.changed(t)
	if s.Began != nil {
		s.Began(t)
	}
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
		if step.Op == task.RunShell || step.Op == task.StartUnit {
			s.launch(t, step)
			return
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
	t.Duration = time.Since(t.started)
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
	t.run.stop(nil)
	t.run = nil
	s.changed(t)
}

func (s *Scheduler) launch(t *Task, step *task.Step) {
	job, err := s.prepare(t, step)
	if err != nil {
		s.notStarted(t, err)
		return
	}
	if s.Changed != nil {
		job.record = func(ctx context.Context, place *Place) error { return s.recordPlace(ctx, t, place) }
	}
	stop := t.run.ctx
	s.starting.Add(1)
	s.supervisors.Go(func() {
		process, err := s.Runner.Start(s.ctx, job)
		s.starting.Done()
		if err != nil {
			s.Loop.Post(func() { s.notStarted(t, err) })
			return
		}
		s.Loop.Post(func() {
			t.run.process, t.Unit = process, process.Unit()
			// A worker can be asked whether it got the job.
			if t.run.place == nil || t.run.place.Kind != WorkerUnit {
				s.changed(t)
			}
			s.reportStart(t, nil)
		})
		s.supervise(stop, t, process, job.Timeout)
	})
}

func (s *Scheduler) prepare(t *Task, step *task.Step) (*Job, error) {
	r, plan := t.run, t.plan()
	id := r.token
	if r.step > 0 {
		id += "." + strconv.Itoa(r.step+1)
	}
	job := t.job(step, id)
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

func (s *Scheduler) notStarted(t *Task, err error) {
	if s.StartFailed != nil {
		s.StartFailed()
	}
	switch {
	case s.halted && (t.run.place != nil || !errors.Is(err, ErrUncertain)):
		// The next daemon finds out what became of this step, or runs it.
	case s.reportStart(t, err):
	case errors.Is(err, ErrNobody):
		s.conclude(t, report.Skipped, err.Error())
	default:
		if !errors.Is(err, ErrUncertain) {
			t.unstarted++
		}
		s.stepEnded(t, Exit{Err: fmt.Errorf("it did not start: %w", err)}, nil)
	}
}

func (s *Scheduler) stepEnded(t *Task, exit Exit, cutShort error) {
	notRun := errors.Is(exit.Err, ErrNotRun)
	if !notRun {
		t.note(exit)
	}
	t.run.place, t.run.process = nil, nil
	s.changed(t)
	switch {
	case notRun && t.run.standIn:
		s.conclude(t, report.Cancelled, "its rule changed before it started")
	case notRun && !errors.Is(cutShort, errReplaced):
		t.started = time.Now()
		if t.lane != nil {
			s.lanes.markSlowAfter(t, slowAfter)
		}
		s.proceed(t)
	case errors.Is(cutShort, errTimeout):
		s.conclude(t, report.TimedOut, fmt.Sprintf("%v of %v", cutShort, t.plan().Timeout))
	case cutShort != nil:
		s.conclude(t, report.Cancelled, cutShort.Error())
	default:
		t.run.step++
		s.proceed(t)
	}
}
