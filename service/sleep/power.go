package sleep

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/systemd/power"
)

const (
	// maxRounds bounds how often one way waits for others' sleeps that come to nothing.
	maxRounds = 40
	// lockTime is what screen lockers get at least, where they cannot hold a sleep back.
	lockTime = 2 * time.Second
)

// ErrForceNeedsRoot refuses a run before it starts.
var ErrForceNeedsRoot = errors.New("only root may use --force")

// After these failures no further way is tried.
var (
	// Whoever wakes the machine, hours later, does not want it to go off.
	errSleptInstead = errors.New("called off, as another program put the machine to sleep first")
	errOnlyApproved = errors.New("this action was run for a request to sleep, and could only approve that one")
)

// Logind is logind and systemd, as a PowerRun sees them. The methods are those of power.Client.
// One that waits takes a function, which it may call before or after it returns.
type Logind interface {
	Activity() (power.Activity, error)
	Request(power.Way, power.Policy) error
	StartTarget(power.Way) error
	LockSessions() error
	AwaitSleep(then func(power.Result, error))
	AwaitShutdown(way power.Way, then func(error))
	// Failure says why the job of the latest sleep that was asked for has failed.
	Failure(power.Way) error
}

// A Caller is the process of acpictl power, with its ways to the kernel and the daemon.
type Caller interface {
	Gauges() sleepproof.Gauges
	// Plan, Prepare and EndPlan reach the Tracker's methods, if a daemon runs.
	// Prepare gives up in time, but takes no less than atLeast.
	Plan(power.Way) (answersRequest bool)
	Prepare(atLeast time.Duration, then func())
	EndPlan() (veto string)
	// MarkForced lets the next sleep pass the rules, until Unmark. It returns power.ErrBusy if another run has the mark.
	MarkForced() error
	Unmark()
	// Interrupted reports whether the process has been told to end.
	Interrupted() bool
	// Note prints a line about a way.
	Note(way power.Way, text string)
}

// A PowerRun is one run of acpictl power: it tries each way until one really happens.
// A way takes one or more rounds, and every path through a round ends in endRound.
type PowerRun struct {
	Logind Logind
	Caller Caller
	// Ways are those that are left, the present one first.
	Ways  []power.Way
	Force bool
	// Since is read when the process starts, and again after each sleep that has been
	// judged, so that none goes unnoticed.
	Since sleepproof.Gauges
	// Done is called once, at the end.
	Done func(happened bool)

	rounds int
	// stuck is set once a sleep has neither failed nor ended in time.
	stuck bool
	// answersRequest is the daemon's first answer to a plan. Later, it could take our
	// own failed hibernation for the sleep that the action was run for.
	answersRequest *bool
}

// Start begins a round of the first way.
func (r *PowerRun) Start() {
	if r.way().Sleeps() {
		r.sleep()
	} else {
		r.shutDown()
	}
}

func (r *PowerRun) way() power.Way { return r.Ways[0] }

// endRound takes nil if the way has happened, and ErrBusy if it should be tried again.
func (r *PowerRun) endRound(err error) {
	r.Caller.Unmark()
	r.Caller.EndPlan()
	r.rounds++
	if err == nil {
		r.Done(true)
		return
	}
	if errors.Is(err, power.ErrBusy) && !r.stuck && r.rounds < maxRounds {
		r.Start()
		return
	}
	r.Caller.Note(r.way(), err.Error())
	r.Ways, r.rounds = r.Ways[1:], 0
	if len(r.Ways) == 0 || r.Caller.Interrupted() || errors.Is(err, errSleptInstead) || errors.Is(err, errOnlyApproved) {
		r.Done(false)
		return
	}
	r.Start()
}

// sleep asks for a sleep and waits for its end. If one is under way already, it waits for that instead.
func (r *PowerRun) sleep() {
	if r.stuck {
		r.endRound(power.ErrBusy)
		return
	}
	answer := r.Caller.Plan(r.way())
	r.answersRequest = cmp.Or(r.answersRequest, &answer)
	now, err := r.Logind.Activity()
	switch {
	case r.surelySlept() && !now.Sleep:
		r.endRound(nil)
	case err != nil:
		r.endRound(err)
	case now.Shutdown:
		r.endRound(errors.New("the machine is shutting down"))
	case now.Sleep:
		r.awaitOthersSleep(r.endRound)
	case *r.answersRequest && !r.Force:
		r.endRound(errOnlyApproved)
	default:
		r.beginOwnSleep()
	}
}

func (r *PowerRun) beginOwnSleep() {
	if r.Force {
		err := r.Caller.MarkForced()
		if errors.Is(err, power.ErrBusy) {
			r.awaitOthersSleep(r.endRound)
			return
		}
		if err != nil {
			r.Caller.Note(r.way(), "a rule may still veto it: "+err.Error())
		}
	}
	r.request(func(err error) {
		switch {
		case errors.Is(err, power.ErrBusy):
			r.Caller.Unmark()
			r.awaitOthersSleep(r.endRound)
		case err != nil:
			r.endRound(err)
		default:
			r.Logind.AwaitSleep(func(result power.Result, err error) { r.endRound(r.judgeOwnSleep(result, err)) })
		}
	})
}

func (r *PowerRun) judgeOwnSleep(result power.Result, err error) error {
	evidence := r.takeEvidence(result, err)
	evidence.JobDone, evidence.Hibernates = result == power.Done, event.Hibernates(string(r.way()))
	switch {
	case evidence.Slept():
		return nil
	case err != nil:
		return err
	case result == power.Failed:
		return r.Logind.Failure(r.way())
	case result == power.Done:
		return fmt.Errorf("%s succeeded, but the kernel did not sleep", r.way().Service())
	}
	return errors.New(cmp.Or(r.Caller.EndPlan(), "the sleep was called off before it began; see 'journalctl -e'"))
}

// awaitOthersSleep waits for a sleep that somebody else began, and gives ErrBusy if that came
// to nothing. The job's success proves nothing: the wake-up may have been before this run.
func (r *PowerRun) awaitOthersSleep(then func(error)) {
	r.Logind.AwaitSleep(func(result power.Result, err error) {
		evidence := r.takeEvidence(result, err)
		switch {
		case evidence.Slept():
			then(nil)
		case err != nil:
			then(fmt.Errorf("waiting for another sleep: %w", err))
		default:
			then(power.ErrBusy)
		}
	})
}

// takeEvidence follows AwaitSleep. It starts the gauges anew.
func (r *PowerRun) takeEvidence(result power.Result, err error) sleepproof.Evidence {
	now := r.Caller.Gauges()
	evidence := r.Since.Until(now)
	evidence.JobFailed = result != "" && result != power.Done
	r.Since, r.stuck = now, errors.Is(err, power.ErrStuck)
	return evidence
}

// surelySlept goes by the evidence that would outweigh even a failed job.
func (r *PowerRun) surelySlept() bool {
	evidence := r.Since.Until(r.Caller.Gauges())
	evidence.JobFailed = true
	return evidence.Slept()
}

// shutDown first waits for a sleep that is under way, unless that is stuck.
func (r *PowerRun) shutDown() {
	now, err := r.Logind.Activity()
	switch {
	case err != nil:
		r.endRound(err)
	case r.surelySlept():
		r.endRound(errSleptInstead)
	case now.Shutdown:
		r.Logind.AwaitShutdown(r.way(), r.endRound)
	case now.Sleep && !r.stuck:
		r.awaitOthersSleep(r.shutDownAfterSleep)
	default:
		r.beginShutdown()
	}
}

func (r *PowerRun) shutDownAfterSleep(err error) {
	switch {
	case err == nil:
		r.endRound(errSleptInstead)
	case r.stuck:
		r.beginShutdown()
	default:
		r.endRound(err)
	}
}

func (r *PowerRun) beginShutdown() {
	r.request(func(err error) {
		if err != nil {
			r.endRound(err)
		} else {
			r.Logind.AwaitShutdown(r.way(), r.endRound)
		}
	})
}

// request has logind begin the way or, under Force, goes round a logind that will not.
func (r *PowerRun) request(then func(error)) {
	if !r.Force {
		then(r.Logind.Request(r.way(), power.HonourInhibitors))
		return
	}
	err := r.Logind.Request(r.way(), power.SkipInhibitors)
	switch {
	case err == nil, r.Caller.Interrupted(), errors.Is(err, power.ErrImpossible), errors.Is(err, power.ErrBusy) && !r.stuck:
		then(err)
	case r.way().Sleeps():
		r.sleepWithoutLogind(then)
	default:
		then(r.Logind.StartTarget(r.way()))
	}
}

// sleepWithoutLogind first does what logind's announcement of a sleep would have caused.
func (r *PowerRun) sleepWithoutLogind(then func(error)) {
	atLeast := lockTime
	if err := r.Logind.LockSessions(); err != nil {
		r.Caller.Note(r.way(), "the screens are not locked: "+err.Error())
		atLeast = 0
	}
	r.Caller.Prepare(atLeast, func() {
		now, err := r.Logind.Activity()
		switch {
		case now.Sleep || now.Shutdown:
			// systemd would carry out two kinds of sleep side by side.
			then(power.ErrBusy)
		case err != nil:
			then(err)
		default:
			then(r.Logind.StartTarget(r.way()))
		}
	})
}
