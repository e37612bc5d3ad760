package service

import (
	"context"
	"sync"
	"time"
)

// A group is goroutines that end together.
type group struct {
	ctx    context.Context
	cancel context.CancelFunc

	mu      sync.Mutex
	running sync.WaitGroup
}

func newGroup() *group {
	g := &group{}
	g.ctx, g.cancel = context.WithCancel(context.Background())
	return g
}

// Go runs f, unless the group has been stopped.
func (g *group) Go(f func(context.Context)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx.Err() == nil {
		g.running.Go(func() { f(g.ctx) })
	}
}

// stop gives up on a goroutine that is stuck, such as in a firmware call.
func (g *group) stop() {
	g.mu.Lock()
	g.cancel()
	g.mu.Unlock()
	done := make(chan struct{})
	go func() { g.running.Wait(); close(done) }()
	select {
	case <-done:
	case <-time.After(stopPatience):
	}
}
