package units

import (
	"errors"
	"fmt"
	"time"

	"acpid-ng/internal/report"
	"acpid-ng/units/internal/queues"
)

var errTimeout = errors.New("it ran past its timeout")

// An Executor is all that the scheduler asks of the machine: a Supervisor, or a timeline's made-up
// one. Its methods run on the loop and do not block. It calls an observer in later turns of the loop.
type Executor interface {
	// Start starts a job once.
	Start(*Job, StepObserver) Stop
	// Follow waits for a process that an earlier daemon started. Only the observer's Ended is called.
	Follow(Process, StepObserver) Stop
	// Recover is that of a Recoverer. It returns nil if no job outlives the daemon.
	Recover(place Place, started bool) *Leftover
	queues.System
}

// Stop ends a step's process and its children, as soon as it has started. The first cause counts.
type Stop func(cause error)

// A StepObserver hears what becomes of one step: NotStarted, or Started and then Ended.
type StepObserver interface {
	// Placed is told where the job is about to be sent, or nil if it was not sent after all.
	Placed(*Place)
	NotStarted(error)
	Started(Process)
	// Ended has a cause if Stop has ended the process.
	Ended(exit Exit, cause error)
}

// stepObserver follows the present step of a task.
type stepObserver struct {
	s *Scheduler
	t *Task
}

func (o stepObserver) Placed(place *Place) {
	o.t.run.place = place
	o.s.changed(o.t)
}

func (o stepObserver) NotStarted(err error) {
	s, t := o.s, o.t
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
		o.Ended(Exit{Err: fmt.Errorf("it did not start: %w", err)}, nil)
	}
}

func (o stepObserver) Started(process Process) {
	s, t := o.s, o.t
	t.run.process, t.Unit = process, process.Unit()
	// A worker can be asked whether it got the job.
	if t.run.place == nil || t.run.place.Kind != WorkerUnit {
		s.changed(t)
	}
	if timeout := t.plan().Timeout; timeout > 0 {
		o.timeOutAfter(timeout)
	}
	s.reportStart(t, nil)
}

func (o stepObserver) timeOutAfter(wait time.Duration) {
	r := o.t.run
	r.timeout = o.s.Loop.After(wait, func() { r.stop(errTimeout) })
}

func (o stepObserver) Ended(exit Exit, cause error) {
	s, t := o.s, o.t
	t.run.timeout.Stop()
	notRun := errors.Is(exit.Err, ErrNotRun)
	if !notRun {
		t.note(exit)
	}
	t.run.place, t.run.process = nil, nil
	s.changed(t)
	switch {
	case notRun && t.run.standIn:
		s.conclude(t, report.Cancelled, "its rule changed before it started")
	case notRun && !errors.Is(cause, errReplaced):
		t.started = s.Loop.Now()
		if t.lane != nil {
			s.lanes.markSlowAfter(t, slowAfter)
		}
		s.proceed(t)
	case errors.Is(cause, errTimeout):
		s.conclude(t, report.TimedOut, fmt.Sprintf("%v of %v", cause, t.plan().Timeout))
	case cause != nil:
		s.conclude(t, report.Cancelled, cause.Error())
	default:
		t.run.step++
		s.proceed(t)
	}
}
