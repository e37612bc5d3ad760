// Package service is the daemon's life: it opens the sources and outputs around
// the dispatcher, reports readiness, reloads, and stops.
package service

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/dbus/logind"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/logging"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/source/power"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/systemd/notify"
	"acpid-ng/rules/config"
	"acpid-ng/service/clients"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/lockfile"
	"acpid-ng/service/internal/rundir"
	"acpid-ng/service/record"
	"acpid-ng/units"
)

// Options are the daemon's settings. Paths are absolute.
type Options struct {
	Rules config.Config
	// EventFile, if set, is read instead of netlink and the input layer.
	EventFile    string
	ThinkPadMute bool
	Socket       clients.Options
	NoSocket     bool
	LockFile     string
	Runner       Runner
	Bus          dbus.Bus
	Serial       bool

	Log       *logging.Log
	LogEvents bool
	// LogFile, if set, takes the actions' output.
	LogFile *os.File
	// Ready is called once the daemon serves. An error stops it.
	Ready func() error
}

// Files in the runtime folder.
const (
	sleepFile = "sleep.json"
	// guardFile is the condition of acpid-sleep-request.service.
	guardFile = "guards-sleep"
)

const (
	// busPatience bounds what the bus and logind can add to a start or a reload.
	busPatience = 2 * time.Second
	// stopPatience bounds each wait of a stop.
	stopPatience = 2 * time.Second
)

type daemon struct {
	Options
	log     *slog.Logger
	started time.Time
	manager *notify.Manager
	store   *fdstore.Store
	dir     *rundir.Dir
	record  *record.Record
	// recordRetry brings about another turn after a write has failed. It belongs to the loop.
	recordRetry *loop.Timer

	loop       *loop.Loop
	dispatcher *dispatch.Dispatcher
	health     *health
	hub        *clients.Hub // nil without a socket
	bus        *dbus.Server
	logind     *logind.Manager
	runner     runner
	supervisor *units.Supervisor
	supplies   *power.Watcher
	feeds      *feeds
	system     *systemLink // nil unless this is a user's daemon
	memory     memoryReleaser
	room       room
	// socketWarning is set during the start, if -g or -m could not be applied.
	socketWarning string
	// watchdogPaused belongs to the loop.
	watchdogPaused bool

	reloading sync.Mutex
	reloads   uint64
	// onAC holds the AC state that the targets have yet to follow.
	onAC chan bool
	exit chan int

	// inputs bring events and requests; outputs serve until the last is handled.
	inputs, outputs *group
}

// Run serves until the daemon is told to end, and returns its exit status.
func Run(opts Options) (status int, err error) {
	d := &daemon{
		Options: opts, log: opts.Log.Logger(), started: time.Now(), loop: loop.New(),
		onAC: make(chan bool, 1), exit: make(chan int, 1), inputs: newGroup(), outputs: newGroup(),
	}
	signals := catchSignals()
	if d.manager, err = notify.Open(); err != nil {
		d.log.Warn("readiness will not be reported", "error", err)
	}
	defer d.manager.Close()
	d.store = fdstore.Inherit(d.manager, d.log)

	// The socket comes first: it is how a second instance learns to leave.
	socketPath, err := d.listen()
	if err != nil {
		return 1, err
	}
	defer d.closeSocket()
	if d.dir, err = rundir.Open(rundir.Beside(socketPath), d.log); err != nil {
		return 1, err
	}
	defer d.dir.Close()
	if d.Rules.User {
		d.system = &systemLink{daemon: d, named: make(chan struct{}, 1)}
	}
	d.logind = logind.New(d.log, d.store, func(entering bool) {
		if entering && d.system != nil {
			d.system.awaitSleepsName()
		}
		d.loop.Post(func() { d.dispatcher.SleepAnnounced(entering) })
	})
	if d.runner, err = d.openRunner(); err != nil {
		return 1, err
	}
	defer d.runner.Close()

	var left record.Saved
	d.record, left = record.Open(d.dir, d.store.Resumed())
	defer d.record.Close()
	d.assemble(left.Memory)
	defer d.stop()
	if err := d.start(left); err != nil {
		return 1, err
	}
	d.inputs.Go(func(ctx context.Context) { d.serveSignals(ctx, signals) })
	return <-d.exit, nil
}

// assemble builds the parts around the loop, and starts the loop.
func (d *daemon) assemble(memory *machine.Memory) {
	d.bus = dbus.NewServer(d.Bus, api{d}, d.log)
	d.bus.OfUser = d.Rules.User
	d.health = newHealth(d)
	d.feeds = newFeeds(d)
	d.supplies = power.Open(d.env(), power.Options{
		Sysfs: sysfs.Root, Do: d.loop.Do, Deliver: func(reading machine.Supplies) { d.dispatcher.Supplies(reading) },
	})
	// Only systemd's descriptor store can tell the next process that it follows a restart.
	keepsTasks := d.manager != nil
	d.supervisor = units.NewSupervisor(d.loop, d.runner.closingRunner, keepsTasks)
	opts := dispatch.Options{
		Bus: d.bus, Host: host{d}, Sleep: sleepSystem{d}, LockFile: lockfile.New(d.LockFile), LogEvents: d.LogEvents,
		Uptime: clock.Uptime, SaveStates: d.record.SaveStates, User: d.userName(), Relay: d.bus.Relay,
		Scheduler: units.Options{
			Loop: d.loop, Executor: d.supervisor, Log: d.log, Serial: d.Serial, Epoch: fmt.Sprintf("%x", time.Now().UnixMilli()),
			Dir: d.dir.Path, ToolDir: d.toolDir, StartFailed: d.checkRoom,
			ToolEnv: []string{"ACPID_BUS=" + d.Bus.String(), "ACPID_PWR_EVENTS=" + d.Rules.PwrEvents.Name},
		},
	}
	if keepsTasks {
		opts.SaveTasks = d.record.SaveTasks
	}
	d.dispatcher = dispatch.New(opts, memory)
	if d.EventFile != "" && memory != nil {
		d.dispatcher.TrustSwitches(*memory)
	}
	d.loop.AfterEach(d.writeRecord)
	d.outputs.Go(d.loop.Run)
}

// writeRecord ends each turn of the loop.
func (d *daemon) writeRecord() {
	err := d.record.Write()
	if err != nil && d.recordRetry == nil {
		d.health.fault("runtime folder", "cannot record what is pending, so a restart would lose it")
		d.recordRetry = d.loop.After(rundir.LogRetryDelay, func() { d.recordRetry = nil })
	}
}

// stop ends the sources first, so that all that they have read is handled, then
// lets go of the actions, then ends the outputs.
func (d *daemon) stop() {
	d.manager.Send("STOPPING=1\nSTATUS=Stopping")
	d.inputs.stop()
	d.loop.Do(d.dispatcher.Halt)
	ctx, cancel := context.WithTimeout(context.Background(), stopPatience)
	defer cancel()
	d.supervisor.Close(ctx)
	d.log.Info("exiting")
	d.outputs.stop()
}

func (d *daemon) mark(file string, present bool) {
	if err := d.dir.Mark(file, present); err != nil {
		d.log.Error("cannot update the runtime folder", "error", err)
	}
}
