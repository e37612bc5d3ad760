// Package sourcetest stands in for the daemon in tests of event sources.
package sourcetest

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"syscall"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
)

// A Recorder is a sink that keeps what it is given, and never makes a source wait.
type Recorder struct {
	t testing.TB

	mu     sync.Mutex
	events []*event.Event
	states []machine.State
	health map[string]source.Health
	faults map[string]int
}

// New returns a recorder that fails t when it waits in vain.
func New(t testing.TB) *Recorder {
	return &Recorder{t: t, health: map[string]source.Health{}, faults: map[string]int{}}
}

// Env has no store and discards the log.
func (r *Recorder) Env() source.Env {
	return source.Env{Sink: r, Log: slog.New(slog.DiscardHandler), SetState: r.setState}
}

func (r *Recorder) setState(_ event.Feed, reading machine.State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.states = append(r.states, reading)
}

// States returns the readings that a feed has given so far.
func (r *Recorder) States() []machine.State {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.states)
}

// State waits for a feed's first reading, and returns its latest.
func (r *Recorder) State() machine.State {
	r.t.Helper()
	peertest.Eventually(r.t, "a reading", func() bool { return len(r.States()) > 0 })
	states := r.States()
	return states[len(states)-1]
}

// Emit queues the event for Next and Take.
func (r *Recorder) Emit(ev *event.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, ev)
}

// Report keeps the latest health of each device.
func (r *Recorder) Report(h source.Health) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.health[h.Device] = h
}

// Fault counts by cause.
func (r *Recorder) Fault(_, cause string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults[cause]++
}

// Health returns the last report on a device, or on the source if device is empty.
func (r *Recorder) Health(device string) source.Health {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.health[device]
}

// Faults counts the faults with a cause.
func (r *Recorder) Faults(cause string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.faults[cause]
}

// Take removes and returns all events so far.
func (r *Recorder) Take() []*event.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	events := r.events
	r.events = nil
	return events
}

// Next waits for an event and removes it.
func (r *Recorder) Next() (ev *event.Event) {
	r.t.Helper()
	peertest.Eventually(r.t, "an event", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.events) > 0 {
			ev, r.events = r.events[0], r.events[1:]
		}
		return ev != nil
	})
	return ev
}

// Start runs a source until the test ends or stop is called, which waits for Run to return.
func Start(t testing.TB, s source.Source) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// ExhaustDescriptors makes every open in this process fail until restore is called.
func ExhaustDescriptors(t testing.TB) (restore func()) {
	t.Helper()
	var limit syscall.Rlimit
	peertest.Must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
	set := func(to syscall.Rlimit) {
		peertest.Must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &to))
	}
	set(syscall.Rlimit{Max: limit.Max})
	restore = func() { set(limit) }
	t.Cleanup(restore)
	return restore
}
