package ctl

import (
	"cmp"
	"context"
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

// After these failures no further way is tried.
var (
	// Whoever wakes the machine, hours later, does not want it to go off.
	errSleptInstead = errors.New("called off, as another program put the machine to sleep first")
	errOnlyApproved = errors.New("this action was run for a request to sleep, and could only approve that one")
)

// A powerRun is one run of acpictl power.
type powerRun struct {
	system *power.Client
	daemon *planner
	force  bool
	// note prints a line about the present way.
	note func(text string)
	// start is read again after each sleep that has been judged, so that none goes unnoticed.
	start sleepGauges
	// stuck is set once a sleep has neither failed nor ended in time.
	stuck bool
}

// try returns nil if the way has happened.
func (r *powerRun) try(ctx context.Context, way power.Way) (err error) {
	round := r.shutDown
	if way.Sleeps() {
		round = r.sleep
	}
	for range maxRounds {
		if err = round(ctx, way); !errors.Is(err, power.ErrBusy) || r.stuck {
			break
		}
	}
	return err
}

// tryWithoutBus is try for a forced way. Neither logind nor the daemon can be told of it.
func (r *powerRun) tryWithoutBus(ctx context.Context, way power.Way) error {
	if !way.Sleeps() {
		return power.StartTargetWithoutBus(ctx, way)
	}
	before := readSleepGauges()
	err := power.StartTargetWithoutBus(ctx, way)
	evidence := before.until(readSleepGauges(), "")
	evidence.JobDone, evidence.JobFailed, evidence.Hibernates = err == nil, err != nil, event.Hibernates(string(way))
	if evidence.Slept() {
		return nil
	}
	return cmp.Or(err, fmt.Errorf("%s succeeded, but the kernel did not sleep", way.Service()))
}

// sleep asks for a sleep and waits for its end. If one is under way already, it waits
// for that instead, and returns ErrBusy if it came to nothing.
func (r *powerRun) sleep(ctx context.Context, way power.Way) error {
	if r.stuck {
		return power.ErrBusy
	}
	answersRequest := r.daemon.plan(ctx, way)
	defer r.daemon.end(ctx)
	now, err := r.system.Activity(ctx)
	switch {
	case r.start.surelySlept() && !now.Sleep:
		return nil
	case err != nil:
		return err
	case now.Shutdown:
		return errors.New("the machine is shutting down")
	case now.Sleep:
		err = power.ErrBusy
	case answersRequest && !r.force:
		return errOnlyApproved
	default:
		err = r.ownSleep(ctx, way)
	}
	if errors.Is(err, power.ErrBusy) {
		return r.othersSleep(ctx)
	}
	return err
}

func (r *powerRun) ownSleep(ctx context.Context, way power.Way) error {
	if r.force {
		release, err := markForcedSleep()
		if errors.Is(err, power.ErrBusy) {
			return err
		} else if err != nil {
			r.note("a rule may still veto it: " + err.Error())
		}
		defer release()
	}
	began := time.Now()
	if err := r.request(ctx, way); err != nil {
		return err
	}
	result, evidence, err := r.awaitSleep(ctx)
	evidence.JobDone, evidence.Hibernates = result == power.Done, event.Hibernates(string(way))
	switch {
	case evidence.Slept():
		return nil
	case err != nil:
		return err
	case result == power.Failed:
		return sleepFailure(ctx, way, began)
	case result == power.Done:
		return fmt.Errorf("%s succeeded, but the kernel did not sleep", way.Service())
	}
	if veto := r.daemon.end(ctx); veto != "" {
		return errors.New(veto)
	}
	return errors.New("the sleep was called off before it began; see 'journalctl -e'")
}

// othersSleep waits for a sleep that somebody else began. It returns ErrBusy unless the
// machine slept since start. The job's success proves nothing: the wake-up may have been earlier.
func (r *powerRun) othersSleep(ctx context.Context) error {
	_, evidence, err := r.awaitSleep(ctx)
	switch {
	case evidence.Slept():
		return nil
	case err != nil:
		return fmt.Errorf("waiting for another sleep: %w", err)
	default:
		return power.ErrBusy
	}
}

func (r *powerRun) awaitSleep(ctx context.Context) (power.Result, sleepproof.Evidence, error) {
	result, err := r.system.AwaitSleep(ctx)
	before := r.start
	r.start, r.stuck = readSleepGauges(), errors.Is(err, power.ErrStuck)
	return result, before.until(r.start, result), err
}

// shutDown returns ErrBusy after waiting for a sleep that came to nothing.
func (r *powerRun) shutDown(ctx context.Context, way power.Way) error {
	now, err := r.system.Activity(ctx)
	switch {
	case err != nil:
		return err
	case r.start.surelySlept():
		return errSleptInstead
	case now.Shutdown:
	case now.Sleep && !r.stuck:
		if err = r.othersSleep(ctx); err == nil {
			return errSleptInstead
		} else if !r.stuck {
			return err
		}
		fallthrough
	default:
		if err := r.request(ctx, way); err != nil {
			return err
		}
	}
	return r.system.AwaitShutdown(ctx, way)
}

// request has logind begin a way or, under --force, goes round a logind that will not.
func (r *powerRun) request(ctx context.Context, way power.Way) error {
	if !r.force {
		return r.system.Request(ctx, way, power.HonourInhibitors)
	}
	err := r.system.Request(ctx, way, power.SkipInhibitors)
	if err == nil || ctx.Err() != nil || errors.Is(err, power.ErrImpossible) || errors.Is(err, power.ErrBusy) && !r.stuck {
		return err
	}
	if way.Sleeps() {
		if err := r.prepareWithoutLogind(ctx); err != nil {
			return err
		}
	}
	return r.system.StartTarget(ctx, way)
}

// prepareWithoutLogind does what logind's announcement of a sleep would have caused.
func (r *powerRun) prepareWithoutLogind(ctx context.Context) error {
	locked := time.Now()
	if err := r.system.LockSessions(ctx); err == nil {
		locked = time.Now().Add(lockTime)
	} else {
		r.note("the screens are not locked: " + err.Error())
	}
	r.daemon.prepare(ctx, r.system.DelayLimit(ctx))
	time.Sleep(time.Until(locked))
	// systemd would carry out two kinds of sleep side by side.
	now, err := r.system.Activity(ctx)
	if now.Sleep || now.Shutdown {
		return power.ErrBusy
	}
	return err
}
