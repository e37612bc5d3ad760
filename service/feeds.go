package service

import (
	"context"
	"slices"
	"sync"
	"time"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/devices"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/internal/source/thermal"
)

// readingPatience bounds what a feed's first reading can add to a start or a reload.
const readingPatience = time.Second

// feeds keeps each feed open for as long as a rule or a watcher wants it. Watchers
// want events, and so do not have the temperature polled. Its methods block, and run off the loop.
type feeds struct {
	d *daemon
	// input is always open, but its devices too follow the rules. It is set during the start, and may stay nil.
	input *evdev.Input

	mu       sync.Mutex
	forRules []event.Feed
	watched  bool
	running  map[event.Feed]runningFeed
}

type runningFeed struct {
	source source.Source
	// stop ends the feed, and waits for it.
	stop func()
}

func newFeeds(d *daemon) *feeds { return &feeds{d: d, running: map[event.Feed]runningFeed{}} }

func (f *feeds) update(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
	for _, feed := range event.Feeds() {
		running, open := f.running[feed]
		switch wanted := (f.watched && feed != event.FeedThermal) || slices.Contains(f.forRules, feed); {
		case wanted && !open:
			f.open(feed)
		case open && !wanted:
			running.stop()
			delete(f.running, feed)
			f.d.loop.PostBulk(func() { f.d.dispatcher.CloseFeed(feed) })
		}
	}
}

// woke tells of the end of a sleep, to the feeds that care.
func (f *feeds) woke() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, running := range f.running {
		if listener, cares := running.source.(interface{ Woke() }); cares {
			listener.Woke()
		}
	}
}

func (f *feeds) open(feed event.Feed) {
	env, read := f.d.env(), make(chan struct{})
	markRead := sync.OnceFunc(func() { close(read) })
	env.SetState = func(feed event.Feed, reading machine.State) {
		f.d.setState(feed, reading)
		markRead()
	}
	opened, err := openFeed(env, feed)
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
	f.running[feed] = runningFeed{opened, func() {
		cancel(source.ErrUnneeded)
		select {
		case <-done:
		case <-f.d.inputs.ctx.Done():
		}
	}}
	// These two have no event for a change that comes before their first reading.
	if feed == event.FeedDisplays || feed == event.FeedSessions {
		select {
		case <-read:
		case <-ctx.Done():
		case <-time.After(readingPatience):
		}
	}
}

func openFeed(env source.Env, feed event.Feed) (source.Source, error) {
	switch feed {
	case event.FeedSessions:
		return logind.OpenSessions(env), nil
	case event.FeedThermal:
		return thermal.Open(env, sysfs.Root), nil
	default:
		return devices.Open(env, feed)
	}
}
