package service

import (
	"context"
	"errors"
	"fmt"
	"os"

	sd "github.com/coreos/go-systemd/v22/daemon"

	"acpid-ng/internal/task"
	"acpid-ng/service/internal/rundir"
	"acpid-ng/units"
	"acpid-ng/units/systemd"
)

const (
	acTarget      = "acpid-ac.target"
	batteryTarget = "acpid-battery.target"
)

// ForgetBoot stops the actions and the power targets, and makes the system's next daemon start as at a boot.
func ForgetBoot(ctx context.Context) error {
	system := systemd.NewSystem()
	defer system.Close()
	err := system.Stop(ctx, task.UnitPrefix+"*.service", acTarget, batteryTarget)
	return errors.Join(err, os.RemoveAll(rundir.System))
}

// followSystemd returns an earlier daemon's units, if this is the one instance of the system or
// of a user. The system's also starts keeping the power targets, and tells whether early boot is under way.
func (d *daemon) followSystemd(ctx context.Context) (leftovers []units.Leftover, booting bool) {
	manager := d.runner.systemd
	usual := rundir.System
	if d.Rules.User {
		usual = rundir.Beside(UserSocket())
	}
	if manager == nil || d.dir.Path != usual {
		return nil, false
	}
	ctx, cancel := context.WithTimeout(ctx, 5*busPatience)
	defer cancel()
	leftovers, err := manager.Leftovers(ctx)
	if err != nil {
		d.log.Warn("cannot look for the units of earlier actions", "error", err)
	}
	if d.Rules.User {
		return leftovers, false
	}
	d.outputs.Go(d.followTargets)
	return leftovers, manager.Booting(ctx)
}

// followTargets starts the target of the present state. The two conflict, so
// that stops the other.
func (d *daemon) followTargets(ctx context.Context) {
	for {
		select {
		case onAC := <-d.onAC:
			target := batteryTarget
			if onAC {
				target = acTarget
			}
			if err := d.runner.systemd.Activate(ctx, target); err != nil {
				d.log.Warn("cannot start a power target", "unit", target, "error", err)
			}
		case <-ctx.Done():
			return
		}
	}
}

// feedWatchdog runs on the loop, so that a wedged loop starves the watchdog.
func (d *daemon) feedWatchdog() {
	if interval, _ := sd.SdWatchdogEnabled(false); interval > 0 {
		d.manager.Send(sd.SdNotifyWatchdog)
		d.loop.After(interval/2, d.feedWatchdog)
	}
}

// pauseWatchdog runs on the loop. Where the clocks run on through a sleep, systemd
// would take a frozen daemon for a wedged one.
func (d *daemon) pauseWatchdog(paused bool) {
	interval, _ := sd.SdWatchdogEnabled(false)
	if interval == 0 || paused == d.watchdogPaused {
		return
	}
	if d.watchdogPaused = paused; paused {
		interval = 0
	}
	d.manager.Send(fmt.Sprintf("WATCHDOG_USEC=%d", interval.Microseconds()))
}
