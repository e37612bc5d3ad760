package units

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/units/internal/queues"
)

// An Observer hears from the scheduler, on the loop. It may submit tasks.
type Observer interface {
	// Began is called before a task's first step, and for an adopted task.
	Began(*Task)
	// Finished is called once for every task, whatever its result.
	Finished(*Task)
	// Rejected is called for a Reject step.
	Rejected(*Task)
	// Emit is called with an event that a step causes.
	Emit(*event.Event)
	// Exit is called for a step that ends the daemon.
	Exit(status int)
}

// Options set up a scheduler.
type Options struct {
	Loop     *loop.Loop
	Executor Executor
	Observer Observer
	// BuiltIn, if set, is called on the loop before a step that needs no Executor.
	BuiltIn func(*Task, *task.Step)
	// Changed, if set, is called on the loop when a task is submitted, makes progress or ends.
	// What it records before the loop's turn is over, no step gets ahead of.
	Changed func(*Task)
	// StartFailed, if set, is called on the loop when a step could not be started.
	StartFailed func()
	Log         *slog.Logger
	// Serial runs the tasks of all devices in one lane, strictly one at a time.
	Serial bool
	// InSession is set in a user's daemon.
	InSession bool
	// Epoch differs from every earlier daemon's. It keeps tokens, and so unit names, unique.
	Epoch string
	// Dir holds the mailboxes of running tasks. If it is empty, they have none.
	Dir string
	// ToolDir returns the folder with a set of helper programs.
	ToolDir func(task.Tools) (string, error)
	// ToolEnv is added to the environment of tasks that have helper programs.
	ToolEnv []string
}

// Counters count tasks since the start.
type Counters struct {
	Started, Failed, Merged, Dropped uint64
	// Queued counts those that have entered the priority queues.
	Queued uint64
}

// A Scheduler decides when tasks start. Except for Deliver, its methods run on the loop.
type Scheduler struct {
	Options
	Counters Counters

	lanes   lanes
	queues  queues.Queues[*Task]
	busy    map[rules.ID]*busyRule
	live    map[*Task]struct{}
	running map[string]*Task // by token
	// blockTimer belongs to watchBlockers.
	blockTimer *loop.Timer

	submitted uint64
	halted    bool
}

// NewScheduler returns a scheduler with nothing to do.
func NewScheduler(opts Options) *Scheduler {
	s := &Scheduler{
		Options: opts,
		busy:    map[rules.ID]*busyRule{},
		live:    map[*Task]struct{}{},
		running: map[string]*Task{},
	}
	s.lanes = lanes{s: s, byDevice: map[string]*lane{}}
	s.queues = queues.Queues[*Task]{
		Scheduler: queueScheduler{s}, System: s.Executor, High: &backlog{s: s}, Normal: &backlog{s: s}, Loop: s.Loop, Log: s.Log, Dir: s.Dir,
	}
	return s
}

// Submit takes all the tasks of one event, in order.
func (s *Scheduler) Submit(tasks ...*Task) {
	for _, t := range tasks {
		s.register(t)
		s.lanes.hurry(t)
		switch {
		case t.plan().Queue != nil:
			t.entry = &queues.Entry{Match: t.Match, Number: t.number}
			if s.queues.Add(t) {
				s.Counters.Queued++
			}
		case t.plan().Busy != task.BusyDefault:
			s.admitBusy(t)
		default:
			s.lanes.add(t)
		}
	}
	s.queues.Advance()
	s.watchBlockers(BlockLimit)
}

func (s *Scheduler) register(t *Task) {
	s.submitted++
	t.number, t.submitted = s.submitted, s.Loop.Now()
	s.live[t] = struct{}{}
	s.changed(t)
}

func (s *Scheduler) changed(t *Task) {
	if s.Changed != nil {
		s.Changed(t)
	}
}

// End gives a task that is not running its final result.
func (s *Scheduler) End(t *Task, result report.Result, reason string) {
	t.Result, t.Reason = result, reason
	switch result {
	case report.Failed, report.TimedOut:
		s.Counters.Failed++
	case report.Merged:
		s.Counters.Merged++
	case report.Dropped:
		s.Counters.Dropped++
	default:
	}
	if t.waitingIn != nil {
		t.waitingIn.remove(t)
	}
	if t.entry != nil {
		t.entry.Cancel()
	}
	_, submitted := s.live[t]
	delete(s.live, t)
	s.changed(t)
	s.Observer.Finished(t)
	if submitted {
		s.lanes.leave(t)
		s.leaveBusy(t)
	}
	if t.slow {
		s.passTurns()
	}
}

// Load counts the tasks that are not over.
func (s *Scheduler) Load() (running, waiting int) {
	return len(s.running), len(s.live) - len(s.running)
}

// Find returns the running task whose actions have the token in ACPID_TASK.
func (s *Scheduler) Find(token string) *Task { return s.running[token] }

// Halt starts nothing more.
func (s *Scheduler) Halt() { s.halted = true }

// Unfinished returns the tasks that are not over, oldest first.
func (s *Scheduler) Unfinished() []*Task { return slices.SortedFunc(maps.Keys(s.live), byNumber) }

// Queued returns the tasks that wait for their turn, oldest first.
func (s *Scheduler) Queued() []*Task {
	return slices.DeleteFunc(s.Unfinished(), func(t *Task) bool { return t.waitingIn == nil || t.run != nil })
}

func byNumber(a, b *Task) int { return cmp.Compare(a.number, b.number) }
