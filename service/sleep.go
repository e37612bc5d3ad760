package service

import (
	"context"
	"errors"
	"fmt"
	"os/user"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/report"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/service/internal/rundir"
	"acpid-ng/service/sleep"
)

func (a api) AskSleep(ctx context.Context) (allowed bool, reason string, err error) {
	type verdict struct {
		allowed bool
		reason  string
	}
	answer := make(chan verdict, 1)
	a.loop.Post(func() {
		a.dispatcher.AskSleep(func(allowed bool, reason string) { answer <- verdict{allowed, reason} })
	})
	select {
	case v := <-answer:
		return v.allowed, v.reason, nil
	case <-ctx.Done():
		// The bus connection has ended. The caller will ask again on the next.
		a.loop.Post(a.dispatcher.Sleep().CallerLost)
		return true, "", ctx.Err()
	}
}

func (a api) Sleep(ctx context.Context, token, kind string) error {
	if kind != event.KindSuspend && kind != event.KindStandby {
		return fmt.Errorf("%q is no kind of sleep; use suspend or standby", kind)
	}
	answer := make(chan error, 1)
	_, err := askLoop(ctx, a, func() struct{} {
		a.dispatcher.Sleep().Ask(a.dispatcher.Scheduler.Find(token), kind, func(err error) { answer <- err })
		return struct{}{}
	})
	if err != nil {
		return err
	}
	select {
	case err := <-answer:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (a api) PlanSleep(ctx context.Context, plan report.SleepPlan) (answersRequest bool, err error) {
	if !power.Way(plan.Kind).Sleeps() {
		return false, fmt.Errorf("%q is no kind of sleep; use one of %s", plan.Kind, strings.Join(event.SystemdSleepKinds(), ", "))
	}
	name := strconv.FormatUint(uint64(plan.UID), 10)
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
	}
	return askLoop(ctx, a, func() bool { return a.dispatcher.Sleep().Plan(plan, sleep.TaskOf(plan, a.dispatcher.Scheduler), name) })
}

func (a api) PrepareSleep(ctx context.Context, caller string) error {
	const limit = 30 * time.Second
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	prepared := make(chan error, 1)
	a.loop.Post(func() {
		if err := a.dispatcher.Sleep().Prepare(caller, func() { prepared <- nil }); err != nil {
			prepared <- err
		}
	})
	select {
	case err := <-prepared:
		return err
	case <-ctx.Done():
		return errors.New("the sleep.prepare actions have not ended in time")
	}
}

func (a api) EndSleep(ctx context.Context, caller string) (veto string, err error) {
	return askLoop(ctx, a, func() string { return a.dispatcher.Sleep().EndPlan(caller) })
}

// sleepSystem is the kernel and systemd as the tracker of sleeps sees them. Its
// methods run on the loop.
type sleepSystem struct{ *daemon }

func (s sleepSystem) Inspect(then func(sleepproof.Kernel)) {
	s.inputs.Go(func(context.Context) {
		kernel := sleepproof.ReadKernel(sysfs.Root)
		s.loop.Post(func() { then(kernel) })
	})
}

func (s sleepSystem) Woke() {
	s.supplies.Woke()
	s.inputs.Go(func(context.Context) { s.feeds.woke() })
}

func (s sleepSystem) Changed(r *sleep.Record) {
	s.pauseWatchdog(r.MayFreeze())
	if r == nil {
		s.mark(sleepFile, false)
	} else if err := rundir.Save(s.dir, sleepFile, r); err != nil {
		s.health.fault("runtime folder", "cannot save the sleep that is under way")
	}
}

// sleepObserver takes what systemd does about a sleep onto the loop.
type sleepObserver struct{ *daemon }

func (o sleepObserver) Chosen(kind string) { o.loop.Post(func() { o.dispatcher.Sleep().Chosen(kind) }) }
func (o sleepObserver) JobBegan(kind string) {
	o.loop.Post(func() { o.dispatcher.Sleep().JobBegan(kind) })
}
func (o sleepObserver) JobEnded(succeeded bool) {
	o.loop.Post(func() { o.dispatcher.Sleep().JobEnded(succeeded) })
}

// savedSleep returns the sleep that the last daemon saw begin, or nil.
func (d *daemon) savedSleep(restarted bool) (underWay *sleep.Record) {
	if restarted {
		underWay = rundir.Read[sleep.Record](d.dir, sleepFile)
	}
	if underWay == nil {
		d.mark(sleepFile, false)
	}
	return underWay
}

func (d *daemon) followSleeps(underWay bool) {
	d.logind.ObserveSleeps(sleepObserver{d}, underWay)
	d.logind.WatchSleep()
	d.outputs.Go(d.logind.Run)
}
