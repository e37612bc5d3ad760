package units

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/units/internal/queues"
)

// recoveryTime lets a recovered action tell that it has ended, or never began, before its time runs out.
const recoveryTime = time.Second

// A Leftover is an action that an earlier daemon started.
type Leftover struct {
	Rule    string
	Event   event.Name
	Process Process
	Started time.Time
	// Exited is set if only its status is left to collect.
	Exited bool

	place *Place
}

// Progress is how far a task has come.
type Progress struct {
	Token string
	// Step is the first that had not ended, and Unit its unit if it had started.
	Step int
	Unit string
	// Place is where that step was sent, or was about to be.
	Place *Place `json:",omitempty"`
	// Failure, FailedUnit and Status are those of the steps before it.
	Failure    string
	FailedUnit string
	Status     *int
}

// Progress is nil for a task that has not begun, and for one whose step has neither a unit nor a place.
func (t *Task) Progress() *Progress {
	if !t.Begun() {
		return nil
	}
	p := &Progress{Token: t.run.token, Step: t.run.step, Place: t.run.place, Failure: t.run.failure, FailedUnit: t.run.failedUnit, Status: t.Status}
	if t.run.process != nil {
		if p.Unit = t.run.process.Unit(); p.Unit == "" && p.Place == nil {
			return nil
		}
	}
	return p
}

// CarryOn takes up a task where an earlier daemon left it. left is the step
// that was running, or nil if the task was between two.
func (s *Scheduler) CarryOn(t *Task, from *Progress, left *Leftover) {
	s.register(t)
	s.markRunning(t, from.Token)
	t.run.step, t.Status = from.Step, from.Status
	t.run.failure, t.run.failedUnit = from.Failure, from.FailedUnit
	var process Process
	if left != nil {
		t.started, process = left.Started, left.Process
	}
	s.countRunning(t, t.plan(), process)
	if t.entry == nil {
		s.lanes.adopt(t)
		if left != nil && from.Unit == "" {
			// It keeps its turn until it is known to have started.
			s.lanes.markSlowAfter(t, max(slowAfter-s.Loop.Since(t.started), recoveryTime))
		}
	}
	if left == nil {
		s.proceed(t)
	} else {
		s.superviseLeftover(t, left)
	}
}

// Adopt supervises a leftover whose task is not known. The rule's busy policy,
// limit and timeout apply to it. The rule is nil if none has that name any more.
func (s *Scheduler) Adopt(left *Leftover, rule *rules.Rule) {
	standIn := &rules.Rule{Name: left.Rule, Plan: task.Plan{Steps: []task.Step{{Op: task.RunShell}}}}
	t := NewTask(rules.Match{Rule: standIn, Reading: &rules.Reading{Event: event.New(left.Event, "", nil)}})
	// The file of a rule that has gone may have been secret.
	standIn.Secret = rule == nil || rule.Secret
	if rule != nil {
		standIn.Position, standIn.While = rule.Position, rule.While
		standIn.Plan.Timeout, standIn.Plan.User, standIn.Plan.Busy = rule.Plan.Timeout, rule.Plan.User, rule.Plan.Busy
	}
	s.register(t)
	s.markRunning(t, s.tokenFor(t))
	t.started, t.run.standIn = left.Started, true
	if rule != nil && !left.Exited {
		s.countRunning(t, &rule.Plan, left.Process)
		// No other kind of rule tells the device.
		if rule.While != nil {
			t.Event().Device = rule.StateDevice()
			s.lanes.adopt(t)
		}
	}
	s.superviseLeftover(t, left)
}

// countRunning counts an adopted task against a plan's limit or busy policy.
func (s *Scheduler) countRunning(t *Task, plan *task.Plan, process Process) {
	if plan.Queue != nil {
		t.entry = &queues.Entry{Match: t.Match, Number: t.number}
		s.queues.Adopt(t.entry, t.run.token, process)
	} else if plan.Busy != task.BusyDefault {
		s.markBusy(t)
	}
}

// superviseLeftover makes a leftover the task's present step.
func (s *Scheduler) superviseLeftover(t *Task, left *Leftover) {
	t.run.place, t.run.process, t.Unit = left.place, left.Process, left.Process.Unit()
	observer := stepObserver{s, t}
	t.run.stop = s.Executor.Follow(left.Process, observer)
	if timeout := t.plan().Timeout; timeout > 0 && !left.Exited {
		timeLeft := timeout - s.Loop.Since(left.Started)
		if left.place != nil {
			timeLeft = max(timeLeft, recoveryTime)
		}
		observer.timeOutAfter(timeLeft)
	}
}
