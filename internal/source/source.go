// Package source is the contract between event sources and the daemon.
package source

import (
	"context"
	"errors"
	"log/slog"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/systemd/fdstore"
)

// A Source is already listening when its constructor returns.
type Source interface {
	// Run delivers events until ctx ends, then closes the source. It delivers
	// all that it has read from the kernel before it returns, and carries on
	// after every error that it can.
	Run(ctx context.Context)
}

// ErrUnneeded is the cause of a context that ends because nothing wants the
// source any more. The source then takes its descriptors out of the store.
var ErrUnneeded = errors.New("the source is no longer needed")

// Unneeded reports whether ctx has ended with ErrUnneeded.
func Unneeded(ctx context.Context) bool { return errors.Is(context.Cause(ctx), ErrUnneeded) }

// Env is what a source needs of the daemon.
type Env struct {
	Sink
	Log *slog.Logger
	// Store keeps descriptors across restarts. It may be nil.
	Store *fdstore.Store
	// SetState takes a feed's part of the machine's state; the rest of the reading is
	// ignored. Such a feed calls it soon after its Run begins, even if it can read
	// nothing, and then at each change, before it emits that change's events.
	SetState func(feed event.Feed, reading machine.State)
}

// A Sink takes what sources find. Any goroutine may call it.
type Sink interface {
	// Emit hands an event over. It waits while the daemon's queue is full.
	Emit(*event.Event)
	// Report tells how a source or one of its devices is doing.
	Report(Health)
	// Fault counts a loss or failure that the source survives. Only the
	// first of each source and cause is logged, so cause must be a fixed text.
	Fault(source, cause string)
}

// Health is the condition of a source, or of one device if Device is set.
type Health struct {
	Source string    `json:"source"`
	Device string    `json:"device,omitempty"`
	State  Condition `json:"state"`
	Detail string    `json:"detail,omitempty"`
}

// Condition says whether something can deliver events.
type Condition string

// Conditions. A source or device that is Gone leaves the status.
const (
	OK     Condition = "ok"
	Absent Condition = "absent"
	Failed Condition = "failed"
	Gone   Condition = "gone"
)

// A RuleWarning tells why a rule does not work as it is written. Its Text may give away what the rule says.
type RuleWarning struct{ Rule, Text string }
