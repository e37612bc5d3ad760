package service

import (
	"context"
	"slices"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/devices"
)

// feeds keeps each feed open for as long as a rule or a watcher wants it. Watchers
// want events, and so do not have the temperature polled. Its methods block, and run off the loop.
type feeds struct {
	d *daemon

	mu       sync.Mutex
	forRules []event.Feed
	watched  bool
	// closers end the open feeds, and wait for them.
	closers map[event.Feed]func()
}

func newFeeds(d *daemon) *feeds { return &feeds{d: d, closers: map[event.Feed]func(){}} }

func (f *feeds) update(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
	for _, feed := range event.Feeds() {
		closeFeed, open := f.closers[feed]
		switch wanted := (f.watched && feed != event.FeedThermal) || slices.Contains(f.forRules, feed); {
		case wanted && !open:
			f.open(feed)
		case open && !wanted:
			closeFeed()
			delete(f.closers, feed)
			f.d.loop.PostBulk(func() { f.d.dispatcher.CloseFeed(feed) })
		}
	}
}

func (f *feeds) open(feed event.Feed) {
	opened, err := devices.Open(f.d.env(), feed)
	if err != nil {
		f.d.log.Error("cannot open a source that a rule needs; the next reload tries again", "source", string(feed), "error", err)
		f.d.setState(feed, machine.Plain())
		return
	}
	ctx, cancel := context.WithCancelCause(f.d.inputs.ctx)
	done := make(chan struct{})
	f.d.inputs.Go(func(context.Context) {
		defer close(done)
		opened.Run(ctx)
	})
	f.closers[feed] = func() {
		cancel(source.ErrUnneeded)
		select {
		case <-done:
		case <-f.d.inputs.ctx.Done():
		}
	}
}
