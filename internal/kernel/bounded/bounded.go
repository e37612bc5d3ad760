// Package bounded limits the wait for system calls that may block for ever and
// cannot be interrupted, such as those into firmware or a network mount.
package bounded

import (
	"errors"
	"sync"
	"time"
)

// ErrNoAnswer is the result of a call that did not return in time.
var ErrNoAnswer = errors.New("no answer")

// A Caller makes one call at a time for each key, so that whatever is stuck
// holds one thread however often it is asked. The zero value is ready for use,
// from any goroutine.
type Caller[T any] struct {
	mu      sync.Mutex
	running map[string]*call[T]
}

type call[T any] struct {
	began time.Time
	// done is closed once value and err are set.
	done  chan struct{}
	value T
	err   error
}

// Call runs f on another goroutine, and waits at most limit for its result. If
// an earlier call for key is still running, f starts after it. If that one has
// already run for limit, Call fails at once.
func (c *Caller[T]) Call(key string, limit time.Duration, f func() (T, error)) (T, error) {
	deadline := time.Now().Add(limit)
	for {
		running, own := c.start(key, f)
		if !running.await(min(time.Until(deadline), limit-time.Since(running.began))) {
			var none T
			return none, ErrNoAnswer
		}
		if own {
			return running.value, running.err
		}
	}
}

// start returns the call that runs for key, which is f's if there was none.
func (c *Caller[T]) start(key string, f func() (T, error)) (running *call[T], own bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if earlier := c.running[key]; earlier != nil {
		return earlier, false
	}
	if c.running == nil {
		c.running = map[string]*call[T]{}
	}
	running = &call[T]{began: time.Now(), done: make(chan struct{})}
	c.running[key] = running
	go func() {
		running.value, running.err = f()
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.running, key)
		close(running.done)
	}()
	return running, true
}

func (c *call[T]) await(limit time.Duration) (returned bool) {
	select {
	case <-c.done:
		return true
	case <-time.After(limit):
		return false
	}
}
