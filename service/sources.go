package service

import (
	"context"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/internal/source/eventfile"
	"acpid-ng/netlink"
	"acpid-ng/service/dispatch"
	"acpid-ng/units"
)

// sink takes what sources find onto the loop.
type sink struct {
	*daemon
	post func(func())
}

// Emit gives device events a queue of their own. Firmware's notices share their source
// with the buttons, and stay in order with them.
func (s sink) Emit(ev *event.Event) {
	post := s.post
	if ev.Name.Traffic() == event.DeviceTraffic {
		post = s.loop.PostBulk
	}
	post(func() {
		s.dispatcher.Handle(ev)
		s.memory.noteWork(s.loop)
	})
}

func (s sink) Report(h source.Health) { s.loop.Post(func() { s.health.report(h) }) }

func (s sink) Fault(name, cause string) {
	s.loop.Post(func() {
		s.health.fault(name, cause)
		// A change of the supplies may be among what was lost.
		host{s.daemon}.RereadSupplies()
	})
}

func (d *daemon) env() source.Env {
	return source.Env{Sink: sink{d, d.loop.Post}, Log: d.log, Store: d.store, SetState: d.setState}
}

// setState uses the queue of the feeds' events, to stay in order with them.
func (d *daemon) setState(feed event.Feed, reading machine.State) {
	d.loop.PostBulk(func() { d.dispatcher.ReadFeed(feed, reading) })
}

// openSources starts the sources of buttons and of the clock. An event file is opened
// but not yet read, since none of its actions should run if the daemon then fails to
// start. Only a failure to open that file is an error.
func (d *daemon) openSources() (readEventFile func(context.Context), err error) {
	env := d.env()
	use := func(name string, opened source.Source, err error) {
		if err != nil {
			d.log.Info("a source is not available", "source", name, "error", err)
			env.Report(source.Health{Source: name, State: source.Absent, Detail: err.Error()})
			return
		}
		d.inputs.Go(opened.Run)
	}

	wallClock, err := clock.Open(env)
	use("clock", wallClock, err)

	if d.EventFile != "" {
		return d.openEventFile()
	}
	if d.system != nil {
		d.system.open()
		return nil, nil
	}
	var needs dispatch.Needs
	d.loop.Do(func() { _, needs = d.dispatcher.Rules() })
	input, err := evdev.Open(env, evdev.Options{ThinkPadMute: d.ThinkPadMute, Bindings: needs.Bindings})
	use(evdev.SourceName, input, err)
	var flushInput func()
	if err == nil {
		d.feeds.input, flushInput = input, input.Flush
	}
	family, err := netlink.OpenACPI(env, flushInput)
	use(netlink.ACPISource, family, err)
	return nil, nil
}

func (d *daemon) openEventFile() (func(context.Context), error) {
	var file *eventfile.File
	env := d.env()
	env.Sink = sink{d, func(handle func()) {
		if file.Finite() {
			d.postPaced(handle)
		} else {
			d.loop.Post(handle)
		}
	}}
	file, err := eventfile.Open(env, d.EventFile)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) {
		file.Run(ctx)
		if file.Finite() && ctx.Err() == nil {
			d.loop.Post(d.exitWhenIdle)
		}
	}, nil
}

// postPaced reads a file no faster than its actions run, so that none is merged.
func (d *daemon) postPaced(handle func()) {
	room := make(chan struct{})
	d.loop.Post(func() {
		handle()
		d.dispatcher.When(func() bool {
			_, waiting := d.dispatcher.Load()
			return waiting < units.Comfortable
		}, func() { close(room) })
	})
	select {
	case <-room:
	case <-d.inputs.ctx.Done():
	}
}

func (d *daemon) exitWhenIdle() {
	d.dispatcher.When(func() bool {
		running, waiting := d.dispatcher.Load()
		return running+waiting == 0
	}, func() { host{d}.Exit(0) })
}
