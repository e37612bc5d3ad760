package power

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

// SourceName is the name under which the supplies report health and faults.
const SourceName = "power"

const (
	// settleTime outlasts the bounce of a connector.
	settleTime = 250 * time.Millisecond
	// longestWait bounds the settling while kicks keep coming.
	longestWait = time.Second
	// recheckTime, counted from a kick, outlasts the second for which the
	// kernel may cache the battery's part of the settled reading.
	recheckTime     = settleTime + 1050*time.Millisecond
	retryTime       = time.Second
	dischargingPoll = 30 * time.Second
	restingPoll     = 60 * time.Second
)

type ueventReceiver interface {
	Receive() (netlink.Uevent, error)
	Close() error
}

// A Watcher delivers settled readings of the supplies, and emits dock events.
type Watcher struct {
	env     source.Env
	sysfs   string
	deliver func(machine.Supplies)
	uevents ueventReceiver // nil if there is no socket
	docks   docks
	kicks   chan struct{}

	// The rest belongs to Run's goroutine.
	last      machine.Supplies
	lastDrain float64
	health    source.Health
	// firstKick is zero unless a kick still waits for its delivery.
	firstKick, lastKick time.Time
	// confirming is set between the two readings that an unsettled change of AC needs.
	confirming bool
}

// Open delivers the first reading before it returns. Sysfs is as for Read.
func Open(env source.Env, sysfs string, deliver func(machine.Supplies)) (*Watcher, error) {
	// The socket is not kept over a restart: the first reading supersedes its queue.
	uevents, err := netlink.OpenUevents(nil, SourceName)
	if err != nil {
		env.Log.Warn("cannot listen for changes of power supplies and docks; relying on ACPI events and polling", "error", err)
		return open(env, sysfs, deliver, nil)
	}
	w, err := open(env, sysfs, deliver, uevents)
	if err != nil {
		_ = uevents.Close()
	}
	return w, err
}

func open(env source.Env, sysfs string, deliver func(machine.Supplies), uevents ueventReceiver) (*Watcher, error) {
	w := &Watcher{
		env: env, sysfs: sysfs, deliver: deliver, uevents: uevents,
		docks: docks{env.Sink, sysfs, map[string]bool{}},
		kicks: make(chan struct{}, 1),
	}
	first, err := w.read()
	if err != nil {
		return nil, fmt.Errorf("read the power supplies: %w", err)
	}
	w.publish(first)
	w.docks.scan()
	return w, nil
}

// Refresh asks for a delivery once the supplies have settled. Any goroutine may
// call it, and it never waits.
func (w *Watcher) Refresh() {
	select {
	case w.kicks <- struct{}{}:
	default:
	}
}

// Run follows the supplies until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	if w.uevents != nil {
		var listener sync.WaitGroup
		listener.Go(func() { w.listen(ctx) })
		defer listener.Wait()
		defer w.uevents.Close()
	}
	due := w.nextReading()
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.kicks:
			w.lastKick = time.Now()
			if w.firstKick.IsZero() {
				w.firstKick = w.lastKick
			}
			if !w.confirming {
				due = time.After(min(settleTime, longestWait-time.Since(w.firstKick)))
			}
		case <-due:
			due = w.update()
		}
	}
}

// update takes a reading, and returns when the next is due.
func (w *Watcher) update() <-chan time.Time {
	supplies, err := w.read()
	if err != nil {
		w.env.Fault(SourceName, "cannot read the supplies")
		return time.After(retryTime)
	}
	kicked := !w.firstKick.IsZero()
	settled := kicked && time.Since(w.lastKick) >= settleTime && len(w.kicks) == 0
	w.confirming = supplies.OnAC != w.last.OnAC && !settled && !w.confirming
	if w.confirming {
		return time.After(settleTime)
	}
	w.firstKick = time.Time{}
	if kicked || supplies != w.last {
		w.publish(supplies)
	}
	return w.nextReading()
}

// nextReading is nil, and so never due, on a quiet machine with no battery.
func (w *Watcher) nextReading() <-chan time.Time {
	switch sinceKick := time.Since(w.lastKick); {
	case sinceKick < recheckTime:
		return time.After(recheckTime - sinceKick)
	case w.last.Batteries == 0:
		return nil
	case w.last.Status == machine.Discharging || !w.last.OnAC:
		return time.After(dischargingPoll)
	}
	return time.After(restingPoll)
}

func (w *Watcher) read() (machine.Supplies, error) {
	s, err := takeSurvey(w.sysfs)
	if err != nil {
		return machine.Supplies{}, err
	}
	w.lastDrain = cmp.Or(s.batteries.drain(), w.lastDrain)
	return s.supplies(w.lastDrain), nil
}

func (w *Watcher) publish(supplies machine.Supplies) {
	w.last = supplies
	health := source.Health{Source: SourceName, State: source.OK}
	if !supplies.Present {
		health.State, health.Detail = source.Absent, "no power supplies, so the machine counts as on AC"
	}
	if health != w.health {
		w.health = health
		w.env.Report(health)
	}
	w.deliver(supplies)
}

func (w *Watcher) listen(ctx context.Context) {
	for {
		u, err := w.uevents.Receive()
		switch {
		case err == nil && u.Subsystem == "power_supply":
			w.Refresh()
		case err == nil && u.Subsystem == "platform":
			w.docks.handle(u)
		case err == nil:
		case ctx.Err() != nil:
			return
		case errors.Is(err, netlink.ErrOverflow):
			w.env.Fault(SourceName, "overflow")
			w.Refresh()
			w.docks.scan()
		default:
			w.env.Fault(SourceName, "read error")
			select {
			case <-ctx.Done():
			case <-time.After(retryTime):
			}
		}
	}
}
