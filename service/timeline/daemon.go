package timeline

import (
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/task"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/record"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// A daemon is one run of the engine. It stands in for package service: it wires the
// dispatcher to the made-up machine, as its Host, Bus, LockFile and sleep.System.
type daemon struct {
	p          *player
	loop       *loop.Loop
	dispatcher *dispatch.Dispatcher
	record     *record.Record
	needs      dispatch.Needs
	gone       bool
	holdsSleep bool
	// rereading is set until the reading of the supplies that was asked for has come.
	rereading bool
	// endPrepare ends the latest call of acpictl power that has waited for sleep.prepare.
	endPrepare func()
}

// startDaemon goes through the steps of the daemon's start, in their order.
func (p *player) startDaemon() {
	p.daemons++
	d := &daemon{p: p, loop: loop.NewManual(p.now)}
	var left record.Saved
	d.record, left, p.fault = p.saved.Open()
	d.dispatcher = dispatch.New(dispatch.Options{
		Bus: d, Host: d, Sleep: d, LockFile: d, User: p.user, Postponed: d.traceTask,
		Uptime: func() time.Duration { return p.uptime }, SaveStates: d.record.SaveStates, SaveTasks: d.record.SaveTasks,
		Scheduler: units.Options{
			Loop: d.loop, Executor: executor{d}, Log: slog.New(slog.DiscardHandler), Epoch: strconv.Itoa(p.daemons),
			BuiltIn: p.countStart,
			ToolDir: func(task.Tools) (string, error) { return "", nil },
		},
	}, left.Memory)
	d.loop.AfterEach(func() { _ = d.record.Write() }) // A buffer cannot fail.
	p.daemon = d

	d.loadRules()
	d.turn(func() { d.record.Restore(d.dispatcher, left, nil) })
	d.readSupplies()
	d.findSwitches()
	d.readFeeds()
	d.turn(func() { d.dispatcher.FinishStartup(!left.Restarted) })
	p.logind.daemonStarted()
}

func (p *player) reload() {
	p.note(ofDaemon, "reloads")
	p.daemon.loadRules()
	p.daemon.readFeeds()
}

func (p *player) restart() {
	p.note(ofDaemon, "restarts")
	p.daemon.turn(p.daemon.dispatcher.Halt)
	p.daemon.end()
	p.startDaemon()
}

func (p *player) crash() {
	p.note(ofDaemon, "crashes, and is started again")
	p.daemon.end()
	p.startDaemon()
}

func (d *daemon) end() {
	d.gone = true
	d.HoldSleep(false)
	if d.endPrepare != nil {
		d.endPrepare()
	}
}

// turn runs f on the daemon's loop, unless the daemon has gone.
func (d *daemon) turn(f func()) {
	if !d.gone {
		d.p.steps++
		d.loop.Turn(f)
	}
}

func (d *daemon) handle(ev *event.Event) { d.turn(func() { d.dispatcher.Handle(ev) }) }

func (d *daemon) loadRules() {
	d.needs = dispatch.NeedsOf(d.p.rules)
	d.turn(func() { d.dispatcher.SetRules(d.p.rules, d.needs) })
}

func (d *daemon) readSupplies() {
	d.rereading = false
	d.turn(func() { d.dispatcher.Supplies(d.p.supplies()) })
}

// findSwitches tells each switch's position, as its device does when it is opened.
func (d *daemon) findSwitches() {
	var found []*event.Event
	positions, _ := d.p.facts.Sort([]machine.Condition{machine.LidClosed, machine.LidOpen, machine.Docked, machine.Undocked, machine.Tablet, machine.Laptop})
	for _, position := range positions {
		found = append(found, event.New(position.Event(), position.Event().Class(), nil))
	}
	for j, position := range d.p.jacks {
		found = append(found, event.New(position, j.device, nil))
	}
	if d.p.user != "" {
		d.tellSeat()
		d.turn(func() { d.dispatcher.FindSwitches(found) })
		return
	}
	for _, ev := range found {
		ev.Origin = event.Baseline
		d.handle(ev)
	}
}

func (d *daemon) tellSeat() {
	if d.p.user != "" {
		d.turn(func() { d.dispatcher.SetAtSeat(d.p.sessions.active == d.p.user) })
	}
}

// readFeeds opens the feeds that rules need, and closes the others.
func (d *daemon) readFeeds() {
	for _, feed := range []event.Feed{event.FeedDisplays, event.FeedSessions, event.FeedThermal} {
		d.readFeed(feed, d.p.facts)
	}
}

func (d *daemon) readFeed(feed event.Feed, facts machine.State) {
	if slices.Contains(d.needs.Feeds, feed) {
		d.turn(func() { d.dispatcher.ReadFeed(feed, facts) })
	} else {
		d.turn(func() { d.dispatcher.CloseFeed(feed) })
	}
}

// traceTask tells of a task that is not over.
func (d *daemon) traceTask(t *units.Task) {
	d.p.trace.addOutcome(t.Event().Sequence, report.Outcome{Rule: t.Rule.Name, Result: t.Result, Reason: t.Reason, Commands: t.Commands()})
}

// The rest is what the dispatcher calls, within a turn.

func (d *daemon) Publish(*event.Event)           {}
func (d *daemon) SetState(machine.State)         {}
func (d *daemon) Broadcast(string)               {}
func (d *daemon) FollowAC(bool)                  {}
func (d *daemon) Exists() bool                   { return false }
func (d *daemon) Path() string                   { return "" }
func (d *daemon) Watched() bool                  { return true }
func (d *daemon) Slept() time.Duration           { return d.p.slept }
func (d *daemon) Remember(memory machine.Memory) { d.record.SaveMemory(memory) }
func (d *daemon) Woke()                          { d.RereadSupplies() }

func (d *daemon) Announce(_, full report.Activity) {
	if full.Event != nil {
		d.p.trace.addEvent(full.Event)
	} else {
		d.p.trace.addOutcome(full.Sequence, *full.Outcome)
	}
}

func (d *daemon) RereadSupplies() {
	if !d.rereading {
		d.rereading = true
		d.p.later(d.readSupplies)
	}
}

func (d *daemon) HoldSleep(held bool) {
	d.holdsSleep = held
	if !held {
		d.p.logind.endDelay()
	}
}

func (d *daemon) Suspend(answer func(error)) {
	d.p.soon(func() {
		err := d.p.logind.Request(power.Suspend, power.LogindDecides)
		d.turn(func() { answer(err) })
	})
}

func (d *daemon) Exit(status int) {
	d.p.note(ofDaemon, fmt.Sprintf("exits with status %d, and hears nothing until a restart", status))
	d.p.soon(d.end)
}

func (d *daemon) Inspect(then func(sleepproof.Kernel)) {
	d.p.soon(func() {
		d.turn(func() { then(sleepproof.Kernel{Counts: d.p.logind.counts}) })
	})
}

func (d *daemon) Changed(r *sleep.Record) {
	d.p.saved.Sleep = nil
	if r != nil {
		d.p.saved.Sleep = new(*r)
	}
}
