package dbus

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/dbus/internal/bustest"
	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
)

func TestBusFlag(t *testing.T) {
	for name, want := range map[string]Bus{"auto": Auto, "system": System, "session": Session, "none": None} {
		var bus Bus
		if err := bus.Set(name); err != nil || bus != want || bus.String() != name {
			t.Errorf("%s: got %v, %v", name, bus, err)
		}
	}
	if new(Bus).Set("user") == nil {
		t.Error("an unknown bus was accepted")
	}
}

func TestSignalsAreSafePublicAndInOrder(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	signals := f.subscribe()
	f.Publish(&event.Event{Name: event.ACPIOther, Device: "d\xff", Line: "a\x00\uffff", Sequence: 3, Time: time.UnixMicro(9), Fields: event.Fields{"k\xfe": "v\xfd"}})
	f.SetState(machine.Plain().Assuming(machine.LidClosed))
	f.Publish(event.New(event.MessageDevd, "", event.Fields{event.FieldText: "private"}))
	f.SetState(machine.Plain())
	for _, want := range []string{
		`[acpi.other d\xff a\x00\xef\xbf\xbf 3 9 map[k\xfe:v\xfd]]`,
		`[org.acpid.Events1 map[LidClosed:true] []]`,
		`[message.devd   0 0 map[]]`,
		`[org.acpid.Events1 map[LidClosed:false] []]`,
	} {
		if got := fmt.Sprint(next(t, signals).Body); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSignalsSurviveStartAndStop(t *testing.T) {
	f := newFixture(t, bustest.New(t, shippedPolicy(t)).Start())
	signals := f.subscribe()
	f.Publish(event.New(event.LidClose, "", nil))
	must(t, f.run())
	f.Publish(event.New(event.LidOpen, "", nil))
	f.stop()
	if got := fmt.Sprintln(next(t, signals).Body[0], next(t, signals).Body[0]); got != "lid.close lid.open\n" {
		t.Errorf("got %s", got)
	}
}

func TestLateAndRestartingBus(t *testing.T) {
	f := newFixture(t, bustest.New(t, shippedPolicy(t)))
	if err := f.run(); !errors.Is(err, os.ErrNotExist) || f.Health().State != source.Absent {
		t.Fatalf("got %v and %v", err, f.Health())
	}
	for range 2 {
		f.Publish(event.New(event.LidClose, "", nil))
		f.bus.Start()
		f.awaitOnline(true)
		signals := f.subscribe()
		f.Publish(event.New(event.LidOpen, "", nil))
		if got := next(t, signals).Body[0]; got != "lid.open" {
			t.Errorf("got %v", got)
		}
		_, err := f.client().Status(t.Context())
		must(t, err)
		f.bus.Stop()
		f.awaitOnline(false)
	}
	f.stop()
	if got := f.logs.Count("without the bus"); got != 3 || f.Dropped() != 0 {
		t.Errorf("logged %d times for 3 spells without a bus, and dropped %d", got, f.Dropped())
	}
}

func TestPolicyInstalledLater(t *testing.T) {
	f := newFixture(t, bustest.New(t, "<busconfig/>").Start())
	if err := f.run(); err == nil || !strings.Contains(err.Error(), "org.acpid.Events1.conf") {
		t.Fatalf("got %v", err)
	}
	signals := f.subscribe()
	f.SetState(machine.Plain().Assuming(machine.Docked))
	f.bus.SetPolicy(shippedPolicy(t))
	if got := fmt.Sprint(next(t, signals).Body[1]); got != "map[Docked:true]" {
		t.Errorf("the missed change came as %s", got)
	}
}

func TestSecondDaemonOnlyStandsIn(t *testing.T) {
	first := serve(t, shippedPolicy(t))
	second := newFixture(t, first.bus)
	if err := second.run(); !errors.Is(err, errNameTaken) {
		t.Fatalf("got %v", err)
	}
	first.stop()
	second.awaitOnline(true)
	must(t, newFixture(t, first.bus).run())
	second.awaitOnline(false)
}

func TestFrozenBusBlocksNothing(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	f.bus.Signal(syscall.SIGSTOP)
	for range 4 * queueItems {
		f.Publish(event.New(event.ACPIOther, "", nil))
	}
	f.stop()
	if f.Dropped() == 0 {
		t.Error("the overflow was not counted")
	}
}

func TestNoBusWanted(t *testing.T) {
	s := NewServer(None, nil, slog.New(slog.DiscardHandler))
	must(t, s.AwaitFirstAttempt(t.Context()))
	s.Publish(event.New(event.LidOpen, "", nil))
	if _, queued := s.outbox.take(); queued {
		t.Error("an event was queued")
	}
}

func TestProperties(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	f.SetState(machine.State{BatteryPercent: 42, TabletMode: true})
	daemon := object(f.client())
	var all map[string]any
	must(t, daemon.Call(link.Properties+".GetAll", 0, busName).Store(&all))
	want := map[string]any{"LidClosed": false, "OnAC": false, "BatteryPercent": int32(42), "Docked": false, "TabletMode": true, "Version": "devel",
		"Charging": false, "Discharging": false, "BatteryMinutes": int32(0), "ExternalDisplay": false, "Locked": false, "Idle": false, "Temperature": int32(0)}
	if diff := cmp.Diff(want, all); diff != "" {
		t.Error(diff)
	}
	if got, err := daemon.GetProperty(busName + ".BatteryPercent"); got.Value() != int32(42) {
		t.Errorf("got %v, %v", got, err)
	}
	if err := daemon.SetProperty(busName+".OnAC", true); link.ErrorName(err) != propertyReadOnly {
		t.Errorf("got %v", err)
	}
}

func TestFloodsYieldToPowerEvents(t *testing.T) {
	o := newOutbox()
	var device event.Name
	for _, kind := range event.Catalog() {
		if kind.Feed != event.NoFeed {
			device = kind.Name
		}
	}
	o.addEvent(item{event: event.New(event.LidClose, "", nil)})
	for range queueItems + 5 {
		o.addEvent(item{event: event.New(event.ACPIOther, "", nil)})
		o.addEvent(item{event: event.New(device, "", nil)})
	}
	o.addEvent(item{event: event.New(event.ButtonPower, "", nil)})
	for _, want := range []event.Name{event.LidClose, event.ButtonPower, event.ACPIOther, device} {
		if it, _ := o.take(); it.event.Name != want {
			t.Errorf("got %s, want %s", it.event.Name, want)
		}
	}
	if got := o.dropped.Load(); got != 10 {
		t.Errorf("dropped %d, want 10", got)
	}
}

func TestOutboxIsBoundedAndKeepsTheLastState(t *testing.T) {
	o := newOutbox()
	long := &event.Event{Name: event.ButtonPower, Line: strings.Repeat("x", event.MaxLine)}
	for i := range 2 * queueItems {
		o.setState(machine.State{BatteryPercent: i})
		o.addEvent(item{event: long})
	}
	var events, percent int
	for it, ok := o.take(); ok; it, ok = o.take() {
		if it.state != nil {
			percent = it.state.BatteryPercent
		} else {
			events++
		}
	}
	if events != queueBytes/event.MaxLine || percent != 2*queueItems-1 {
		t.Errorf("kept %d long events and ended at %d", events, percent)
	}
}

func TestStopEndsACallInProgress(t *testing.T) {
	f := serve(t, shippedPolicy(t))
	client, result := f.client(), make(chan error)
	go func() {
		_, _, err := client.AskSleep(t.Context())
		result <- err
	}()
	peertest.Receive(t, f.echo.stalled)
	f.stop()
	if err := peertest.Receive(t, result); !errors.Is(err, ErrAway) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkPublish(b *testing.B) {
	s := NewServer(Auto, nil, slog.New(slog.DiscardHandler))
	ev := event.New(event.ButtonPower, "PBTN", event.Fields{event.FieldClass: "button/power"})
	for b.Loop() {
		s.Publish(ev)
	}
}
