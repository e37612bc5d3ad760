package service

import (
	"context"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/version"
	"acpid-ng/service/record"
)

// suppliesPatience bounds what the first reading of the supplies can add to a start.
const suppliesPatience = 500 * time.Millisecond

// start opens the sources and outputs, and reports readiness.
func (d *daemon) start(left record.Saved) error {
	// What the last daemon left comes before any new event.
	loaded, needs := d.loadRules(readLastGood(d.dir))
	leftovers, booting := d.followSystemd(d.inputs.ctx)
	left.Sleep = d.savedSleep(left.Restarted)
	d.loop.Do(func() { d.record.Restore(d.dispatcher, left, leftovers) })
	d.followSleeps(left.Sleep != nil)
	// Only now is nothing left on record that a stop has discarded.
	if err := d.store.MarkRunning(); err != nil {
		d.log.Warn("a restart may lose the actions that wait", "error", err)
	}
	firstReading := d.supplies.Await()
	d.inputs.Go(d.supplies.Run)
	readEventFile, err := d.openSources()
	if err != nil {
		return err
	}
	d.provide(needs)
	d.store.DropUnclaimed()
	d.outputs.Go(d.bus.Run)
	d.serveReloads()

	// Early in a boot, neither the bus nor the end of start-up may hold up readiness.
	awaited := firstReading
	if !booting {
		if err := d.awaitBus(d.inputs.ctx); err != nil {
			return err
		}
		awaited = d.finishStartupAfter(firstReading)
	}
	select {
	case <-awaited:
	case <-time.After(suppliesPatience):
	}
	if err := d.Ready(); err != nil {
		return err
	}
	d.loop.Do(func() {
		d.log.Info("ready", "version", version.Version, "rules", loaded.Rules, "runner", d.runner.name())
		d.health.announce("READY=1")
		d.feedWatchdog()
	})
	if readEventFile != nil {
		d.inputs.Go(readEventFile)
	}
	if booting {
		d.inputs.Go(func(ctx context.Context) {
			// By then the battery's driver is loaded, and actions find the bus.
			d.runner.systemd.AwaitBoot(ctx)
			d.finishStartupAfter(d.supplies.Await())
		})
	}
	return nil
}

// awaitBus lets a script use the bus as soon as the daemon is ready. Only a
// session bus that was asked for must be there: the system's may come later.
func (d *daemon) awaitBus(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, busPatience)
	defer cancel()
	err := d.bus.AwaitFirstAttempt(ctx)
	d.logind.AwaitAttempt(ctx)
	if d.Bus == dbus.Session && d.system == nil {
		return err
	}
	return nil
}

// finishStartupAfter runs the initial=yes rules and starts a power target once the
// supplies have been read, so that neither goes by an assumed state. It does not wait.
func (d *daemon) finishStartupAfter(reading <-chan struct{}) (finished <-chan struct{}) {
	done := make(chan struct{})
	d.inputs.Go(func(ctx context.Context) {
		defer close(done)
		select {
		case <-reading:
		case <-ctx.Done():
			return
		}
		first, err := d.dir.FirstOfBoot()
		if err != nil {
			d.log.Warn("rules with initial=yes may run again after a restart", "error", err)
		}
		d.loop.Do(func() { d.dispatcher.FinishStartup(first) })
	})
	return done
}
