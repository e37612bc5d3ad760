package units

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

// A Leftover is an action that an earlier daemon started.
type Leftover struct {
	Rule    string
	Event   event.Name
	Process Process
	Started time.Time
	// Exited is set if only its status is left to collect.
	Exited bool
}

// Progress is how far a task had come when its daemon stopped.
type Progress struct {
	Token string
	// Step is the first that had not ended, and Unit its unit if it had started.
	Step int
	Unit string
	// Failure, FailedUnit and Status are those of the steps before it.
	Failure    string
	FailedUnit string
	Status     *int
}

// Progress follows Close. It is nil for a task that has not begun, and for one
// whose step is a mere child process, which no other daemon can wait for.
func (t *Task) Progress() *Progress {
	if !t.Begun() {
		return nil
	}
	p := &Progress{Token: t.run.token, Step: t.run.step, Failure: t.run.failure, FailedUnit: t.run.failedUnit, Status: t.Status}
	if t.run.process != nil {
		if p.Unit = t.run.process.Unit(); p.Unit == "" {
			return nil
		}
	}
	return p
}

// CarryOn takes up a task where an earlier daemon left it. left is the step
// that was running, or nil if the task was between two.
func (s *Scheduler) CarryOn(t *Task, from *Progress, left *Leftover) {
	s.enlist(t)
	s.markRunning(t, from.Token)
	t.run.step, t.Status = from.Step, from.Status
	t.run.failure, t.run.failedUnit = from.Failure, from.FailedUnit
	if left != nil {
		t.started = left.Started
	}
	s.occupy(t, t.plan())
	if t.plan().Queue == nil {
		s.lanes.adopt(t)
	}
	if left == nil {
		s.proceed(t)
		return
	}
	if t.plan().Mailbox != nil {
		var err error
		if t.run.mailbox, err = openMailbox(s.Dir, from.Token); err != nil {
			s.Log.Warn("a task gets no more messages", "rule", t.Rule.Name, "error", err)
		}
	}
	s.follow(t, left)
}

// Adopt sees to its end a leftover whose task is not known. It counts against the busy
// policy, limit and timeout of its rule, which is nil if there is none of that name any more.
func (s *Scheduler) Adopt(left *Leftover, rule *rules.Rule) {
	standIn := &rules.Rule{Name: left.Rule, Plan: task.Plan{Steps: []task.Step{{Op: task.RunShell}}}}
	t := NewTask(rules.Match{Rule: standIn, Reading: &rules.Reading{Event: event.New(left.Event, "", nil)}})
	s.enlist(t)
	s.markRunning(t, s.tokenFor(t))
	t.started = left.Started
	if rule != nil && !left.Exited {
		standIn.Position, standIn.Plan.Timeout = rule.Position, rule.Plan.Timeout
		s.occupy(t, &rule.Plan)
	}
	s.follow(t, left)
}

// occupy counts a task that is running already against a plan's limit or busy policy.
func (s *Scheduler) occupy(t *Task, plan *task.Plan) {
	if plan.Queue != nil {
		s.queues.running = append(s.queues.running, t)
	} else if plan.Busy != task.BusyDefault {
		s.busy[t.Rule.ID()] = &busyRule{current: t}
	}
}

// follow supervises a leftover as the task's present step.
func (s *Scheduler) follow(t *Task, left *Leftover) {
	t.run.process, t.Unit = left.Process, left.Process.Unit()
	var timeLeft time.Duration
	if timeout := t.plan().Timeout; timeout > 0 && !left.Exited {
		timeLeft = max(timeout-time.Since(left.Started), 1)
	}
	stop, step := t.run.ctx, &t.plan().Steps[t.run.step]
	s.supervisors.Go(func() {
		supervise(s.ctx, stop, left.Process, timeLeft, func(exit Exit, cutShort error) {
			s.Loop.Post(func() { s.stepEnded(t, step, exit, cutShort) })
		})
	})
}
