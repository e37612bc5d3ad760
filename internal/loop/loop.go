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
	ordinary, bulk chan func()
	stopped        chan struct{}
	timers         timers
	afterEach      []func()
	// clock is nil unless the loop is manual.
	clock func() time.Time
}

// New returns a loop that is not yet running.
func New() *Loop {
	return &Loop{ordinary: make(chan func(), queueSize), bulk: make(chan func(), queueSize), stopped: make(chan struct{})}
}

// Run serves the loop until ctx ends.
func (l *Loop) Run(ctx context.Context) {
	defer close(l.stopped)
	done := ctx.Done()
	for {
		select {
		case f := <-l.ordinary:
			l.Turn(f)
		case f := <-l.bulk:
			l.Turn(f)
		case <-done:
			return
		}
	}
}

// AfterEach has f run after every posted function, and before Ask or Do returns.
// Call it before Run. Several run in the order of the calls.
func (l *Loop) AfterEach(f func()) { l.afterEach = append(l.afterEach, f) }

// Turn runs f, and then the functions of AfterEach. From outside, only a manual loop's owner may call it.
func (l *Loop) Turn(f func()) {
	f()
	for _, after := range l.afterEach {
		after()
	}
}

// Post queues f, waiting for room. A stopped loop discards it.
func (l *Loop) Post(f func()) { l.send(l.ordinary, f, nil) }

// PostBulk is Post for work that comes in storms. It has a queue of its own,
// and the two take turns, so neither waits behind the other.
func (l *Loop) PostBulk(f func()) { l.send(l.bulk, f, nil) }

// send waits for room until the loop stops or giveUp is closed.
func (l *Loop) send(queue chan func(), f func(), giveUp <-chan struct{}) {
	select {
	case queue <- f:
	case <-giveUp:
	case <-l.stopped:
	}
}

// Ask runs f on the loop and returns its result. If ctx ends first, Ask returns
// at once, and f may still run.
func Ask[T any](ctx context.Context, l *Loop, f func() T) (T, error) {
	answer := make(chan T, 1)
	l.send(l.ordinary, func() {
		var result T
		l.Turn(func() { result = f() })
		answer <- result
	}, ctx.Done())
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

// Do runs f on the loop after all that was posted before, by Post or PostBulk.
// It waits until f has run or the loop has stopped.
func (l *Loop) Do(f func()) {
	done := make(chan struct{})
	l.PostBulk(func() {
		l.drainOrdinary()
		l.Turn(f)
		close(done)
	})
	select {
	case <-done:
	case <-l.stopped:
	}
}

func (l *Loop) drainOrdinary() {
	for range len(l.ordinary) {
		l.Turn(<-l.ordinary)
	}
}
