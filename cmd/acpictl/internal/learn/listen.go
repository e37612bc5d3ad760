// Package learn waits for one key, switch or vendor hotkey, and writes the rule for it.
package learn

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/netlink"
	"acpid-ng/rules"
)

// logindPatience bounds the wait for logind's locks.
const logindPatience = 2 * time.Second

// An inbox takes what the sources find, until done is closed.
type inbox struct {
	done   <-chan struct{}
	moves  chan evdev.KeyMove
	events chan *event.Event
	// input is read only before the input source runs.
	input source.Health
}

func deliver[T any](in *inbox, to chan<- T, value T) {
	select {
	case to <- value:
	case <-in.done:
	}
}

// Emit leaves out the baselines, which come before anyone reads.
func (in *inbox) Emit(ev *event.Event) {
	if ev.Origin != event.Baseline {
		deliver(in, in.events, ev)
	}
}

func (in *inbox) Report(h source.Health) {
	if h.Source == evdev.SourceName && h.Device == "" {
		in.input = h
	}
}

func (in *inbox) Fault(_, _ string) {}

// Listen opens all input devices and the firmware's notifications, calls listening,
// and returns the first sighting. Meanwhile logind leaves the buttons and the lid alone.
func Listen(ctx context.Context, listening func(logindAgreed bool)) (Sighting, error) {
	var running sync.WaitGroup
	defer running.Wait()
	sourceCtx, stop := context.WithCancel(ctx)
	defer stop()

	in := &inbox{done: sourceCtx.Done(), moves: make(chan evdev.KeyMove), events: make(chan *event.Event)}
	env := source.Env{Sink: in, Log: slog.New(slog.DiscardHandler)}
	input, err := evdev.Open(env, evdev.Options{EveryKey: func(move evdev.KeyMove) { deliver(in, in.moves, move) }})
	if err != nil {
		return Sighting{}, err
	}
	opened := in.input
	running.Go(func() { input.Run(sourceCtx) })
	if opened.State == source.Failed {
		return Sighting{}, fmt.Errorf("cannot read the input devices (%s); run it with sudo", opened.Detail)
	}
	// Boards have no ACPI.
	if firmware, err := netlink.OpenACPI(env, nil); err == nil {
		running.Go(func() { firmware.Run(sourceCtx) })
	}

	listening(borrowFromLogind(sourceCtx, &running))
	return await(ctx, in.moves, in.events)
}

// borrowFromLogind has logind leave the buttons and the lid alone until ctx ends. It reports whether logind agreed.
func borrowFromLogind(ctx context.Context, running *sync.WaitGroup) bool {
	locks := logind.New(slog.New(slog.DiscardHandler), nil, func(bool) {})
	locks.SetClaims([]rules.Claim{rules.ClaimPowerKey, rules.ClaimSuspendKey, rules.ClaimHibernateKey, rules.ClaimRebootKey, rules.ClaimLid})
	running.Go(func() { locks.Run(ctx) })
	attempt, cancel := context.WithTimeout(ctx, logindPatience)
	defer cancel()
	locks.AwaitAttempt(attempt)
	return len(locks.Missing()) == 0
}
