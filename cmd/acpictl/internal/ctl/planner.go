package ctl

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/task"
)

// longestPrepare leaves time to start the target within the 30 s that the daemon waits for it.
const longestPrepare = 20 * time.Second

// A planner tells the daemon of acpictl power's sleeps. They work without it, so it
// reports no errors, and gives up on a daemon that has once failed to answer.
type planner struct {
	// client is nil without a daemon.
	client  *dbus.Client
	planned bool
	// firstAnswer stands for the whole run: later, the daemon could take our own failed
	// hibernation for the sleep that the action was run for.
	firstAnswer *bool
}

// dialPlanner does not wait for a daemon that is restarting.
func (d *daemon) dialPlanner() *planner {
	var p planner
	// Sleeps are the system daemon's business. A user's hears of them from it.
	d.user = false
	if bus, err := d.chosenBus(); err == nil {
		p.client, _ = dbus.Dial(bus)
	}
	return &p
}

func (p *planner) close() {
	if p.client != nil {
		p.client.Close()
	}
	p.client, p.planned = nil, false
}

func (p *planner) plan(ctx context.Context, way power.Way) (answersRequest bool) {
	if p.client == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, aliveTimeout)
	defer cancel()
	answersRequest, err := p.client.PlanSleep(ctx, string(way), os.Getenv(task.RuleVariable), os.Getenv(task.TokenVariable))
	if p.planned = err == nil; errors.Is(err, context.DeadlineExceeded) {
		p.close()
	}
	p.firstAnswer = cmp.Or(p.firstAnswer, &answersRequest)
	return *p.firstAnswer
}

// prepare has the sleep.prepare rules run, and waits for them up to the limit.
func (p *planner) prepare(ctx context.Context, limit time.Duration) {
	if p.planned {
		ctx, cancel := context.WithTimeout(ctx, min(limit, longestPrepare))
		defer cancel()
		_ = p.client.PrepareSleep(ctx)
	}
}

// end ends the plan, if there is one, and returns the reason for a veto.
func (p *planner) end(ctx context.Context) (veto string) {
	if p.planned {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), aliveTimeout)
		defer cancel()
		veto, _ = p.client.EndSleep(ctx)
	}
	p.planned = false
	return veto
}
