package ctl

import (
	"context"
	"errors"
	"os"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/task"
)

// longestPrepare leaves time to start the target within the 30 s that the daemon waits for it.
const longestPrepare = 20 * time.Second

// A powerCaller is this process as a sleep.Caller. Sleeps work without the daemon, so it
// reports none of its errors, and gives up on one that has once failed to answer.
type powerCaller struct {
	ctx    context.Context
	stderr *printer
	// daemon is nil if there is none, and so is system without a bus.
	daemon  *dbus.Client
	system  *power.Client
	planned bool
	// unmark is set while it has the force mark.
	unmark func()
}

// dial does not wait for a daemon that is restarting.
func (c *powerCaller) dial(d daemon) {
	// Sleeps are the system daemon's business. A user's hears of them from it.
	d.user = false
	if bus, err := d.chosenBus(); err == nil {
		c.daemon, _ = dbus.Dial(bus)
	}
}

func (c *powerCaller) hangUp() {
	if c.daemon != nil {
		c.daemon.Close()
	}
	c.daemon, c.planned = nil, false
}

func (c *powerCaller) Gauges() sleepproof.Gauges {
	return sleepproof.Gauges{Slept: clock.Slept(), Counts: sleepproof.ReadCounts(sysfs.Root)}
}

func (c *powerCaller) Plan(way power.Way) (answersRequest bool) {
	if c.daemon == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(c.ctx, aliveTimeout)
	defer cancel()
	answersRequest, err := c.daemon.PlanSleep(ctx, string(way), os.Getenv(task.RuleVariable), os.Getenv(task.TokenVariable))
	c.planned = err == nil
	if errors.Is(err, context.DeadlineExceeded) {
		c.hangUp()
	}
	return answersRequest
}

func (c *powerCaller) Prepare(atLeast time.Duration, then func()) {
	earliest := time.Now().Add(atLeast)
	if c.planned {
		ctx, cancel := context.WithTimeout(c.ctx, min(c.system.DelayLimit(c.ctx), longestPrepare))
		_ = c.daemon.PrepareSleep(ctx)
		cancel()
	}
	time.Sleep(time.Until(earliest))
	then()
}

func (c *powerCaller) EndPlan() (veto string) {
	if c.planned {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(c.ctx), aliveTimeout)
		defer cancel()
		veto, _ = c.daemon.EndSleep(ctx)
	}
	c.planned = false
	return veto
}

func (c *powerCaller) MarkForced() (err error) {
	c.unmark, err = markForcedSleep()
	return err
}

func (c *powerCaller) Unmark() {
	if c.unmark != nil {
		c.unmark()
	}
	c.unmark = nil
}

func (c *powerCaller) Interrupted() bool { return c.ctx.Err() != nil }

func (c *powerCaller) Note(way power.Way, text string) {
	c.stderr.line(red("acpictl:"), plain(" "+string(way)+": "+text))
}
