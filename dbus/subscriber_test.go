package dbus

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

func TestASubscriberGetsWhatNeedsPrivilegeOnce(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	heard := make(chan string, 16)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	running.Go(func() {
		Subscribe(ctx, Subscription{
			Seat: func(bool) {}, Moved: func(event.Name) {}, Lost: func(error) {},
			Found: func([]*event.Event, error) { heard <- "found" },
			Event: func(ev *event.Event) { heard <- fmt.Sprint(ev.Name, " ", ev.Audience, ev.Stroke, len(ev.Fields)) },
		})
	})
	peertest.Receive(t, heard)

	const both = event.ByName | event.ByLine
	for _, ev := range []*event.Event{
		{Name: event.KeyVolumeUp, Line: "up", Audience: both, Stroke: event.Repeated},
		{Name: event.KeyVolumeUp, Stroke: event.Released},
		{Name: "key.a", Stroke: event.Released},
		{Name: event.ButtonPower, Line: "second", Audience: event.ByLine},
		{Name: event.ACOffline, Line: "unplugged", Audience: event.ByLine},
		{Name: event.ACOffline, Line: "unplugged", Audience: event.ByName},
		{Name: event.BatteryChange, Line: "typical", Audience: event.ByName},
		{Name: event.BatteryChange, Audience: event.ByName},
		{Name: event.ACOnline, Line: "with no supplies", Audience: both},
		{Name: event.SessionLock, Audience: event.ByName},
		{Name: event.DaemonSignal, Audience: event.ByName},
		{Name: event.DockAttach, Audience: event.ByName},
	} {
		if ev.Reaches(event.ByLine) || ev.Stroke == event.Released {
			f.Relay(ev)
		}
		if ev.Reaches(event.ByName) {
			f.Publish(ev)
		}
	}
	for _, want := range []string{"key.volumeup 3 1 0", "key.volumeup 0 2 0", "button.power 2 0 0", "ac.offline 3 0 0", "ac.online 3 0 0", "dock.attach 1 0 0"} {
		if got := peertest.Receive(t, heard); got != want {
			t.Errorf("got %q, want %q (name, audience, stroke, fields)", got, want)
		}
	}
}
