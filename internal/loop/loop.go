// Package loop is the one goroutine that owns the daemon's state. Other
// goroutines and timers reach that state by posting functions to it.
package loop

import (
	"context"
	"errors"
	"time"
)

// queueSize is small on purpose. A full queue makes its senders wait, so a
// flood stays in the kernel's buffers, where it outlives a crash and cannot
// get far ahead of another source's event.
const queueSize = 64

// ErrStopped is the answer to a call that came too late.
var ErrStopped = errors.New("the daemon is stopping")

// A Loop runs posted functions one at a time. They must not block, and so must
// not post.
type Loop struct {
	urgent, bulk chan func()
	stopped      chan struct{}
}

// New returns a loop that is not yet running.
func New() *Loop {
	return &Loop{make(chan func(), queueSize), make(chan func(), queueSize), make(chan struct{})}
}

// Run serves the loop until ctx ends.
func (l *Loop) Run(ctx context.Context) {
	defer close(l.stopped)
	done := ctx.Done()
	for {
		select {
		case f := <-l.urgent:
			f()
		case f := <-l.bulk:
			f()
		case <-done:
			return
		}
	}
}

// Post queues f, waiting for room. A stopped loop discards it.
func (l *Loop) Post(f func()) { l.send(l.urgent, f) }

// PostBulk is Post for work that comes in storms. It has a queue of its own,
// and the two take turns, so neither waits behind the other.
func (l *Loop) PostBulk(f func()) { l.send(l.bulk, f) }

func (l *Loop) send(queue chan func(), f func()) {
	select {
	case queue <- f:
		return
	default:
	}
	select {
	case queue <- f:
	case <-l.stopped:
	}
}

// Ask runs f on the loop and returns its result.
func Ask[T any](ctx context.Context, l *Loop, f func() T) (T, error) {
	answer := make(chan T, 1)
	l.Post(func() { answer <- f() })
	var none T
	select {
	case result := <-answer:
		return result, nil
	case <-ctx.Done():
		return none, ctx.Err()
	case <-l.stopped:
		return none, ErrStopped
	}
}

// Do runs f on the loop, after all that was posted before in either way, and
// waits for it.
func (l *Loop) Do(f func()) {
	done := make(chan struct{})
	l.PostBulk(func() { l.drainUrgent(); f(); close(done) })
	select {
	case <-done:
	case <-l.stopped:
	}
}

func (l *Loop) drainUrgent() {
	for range len(l.urgent) {
		(<-l.urgent)()
	}
}

// A Timer belongs to the loop. A nil Timer is a stopped one.
type Timer struct {
	timer   *time.Timer
	stopped bool
}

// After runs f on the loop once d has passed.
func (l *Loop) After(d time.Duration, f func()) *Timer {
	t := &Timer{}
	t.timer = time.AfterFunc(d, func() {
		l.Post(func() {
			if !t.stopped {
				f()
			}
		})
	})
	return t
}

// Stop keeps the function from running, even if its time has already come.
func (t *Timer) Stop() {
	if t != nil {
		t.stopped = true
		t.timer.Stop()
	}
}
