package service

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

// terminationLimit is how long the rules for a stop signal may keep the daemon.
const terminationLimit = 5 * time.Second

// catchSignals comes before all else, so that none of them kills a starting daemon.
func catchSignals() <-chan os.Signal {
	signals := make(chan os.Signal, 16)
	for _, name := range event.FormOf(event.FieldSignal).Values {
		// POLL is the one that goes by another name here.
		signal.Notify(signals, cmp.Or(unix.SignalNum("SIG"+name), unix.SIGIO))
	}
	// Caught rather than ignored, since children would inherit that.
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE)
	return signals
}

func signalEvent(sig syscall.Signal) *event.Event {
	name := strings.TrimPrefix(unix.SignalName(sig), "SIG")
	if sig == unix.SIGIO {
		name = "POLL"
	}
	return event.New(event.DaemonSignal, "daemon", event.Fields{event.FieldSignal: name})
}

func (d *daemon) serveSignals(ctx context.Context, signals <-chan os.Signal) {
	hangUps := make(chan struct{}, 1)
	d.inputs.Go(func(ctx context.Context) {
		for {
			select {
			case <-hangUps:
				d.reload(ctx)
			case <-ctx.Done():
				return
			}
		}
	})
	for {
		select {
		case received := <-signals:
			sig, _ := received.(syscall.Signal)
			d.loop.Post(func() { d.handleSignal(sig) })
			if sig == unix.SIGHUP && len(hangUps) == 0 {
				hangUps <- struct{}{}
			}
		case <-ctx.Done():
			return
		}
	}
}

// handleSignal lets the rules see a signal. One that means stop ends the daemon
// at once, unless it has put tasks in the priority queues.
func (d *daemon) handleSignal(sig syscall.Signal) {
	scheduler := d.dispatcher.Scheduler
	ev := signalEvent(sig)
	d.dispatcher.Handle(ev)
	if sig != unix.SIGTERM && sig != unix.SIGINT && sig != unix.SIGQUIT {
		return
	}
	exit := func() { host{d}.Exit(0) }
	if !scheduler.QueuedFor(ev) {
		exit()
		return
	}
	d.dispatcher.When(scheduler.QueuesIdle, exit)
	d.loop.After(terminationLimit, func() {
		d.log.Warn("the termination sequence takes too long, and is cut short", "limit", terminationLimit)
		exit()
	})
}
