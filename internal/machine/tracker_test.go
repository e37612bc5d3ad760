package machine

import (
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

func startedTracker(first Supplies, thresholds ...Threshold) *Tracker {
	t := NewTracker()
	t.Watch(thresholds)
	t.Read(first)
	t.FinishStartup()
	return t
}

func onBattery(percent int) Supplies {
	return Supplies{Present: true, Batteries: 1, Percent: percent, Minutes: percent * 3, Status: Discharging}
}

func charging(percent int) Supplies {
	s := onBattery(percent)
	s.OnAC, s.Status = true, Charging
	return s
}

func withStatus(s Supplies, status Status) Supplies {
	s.Status = status
	return s
}

// words lists events but battery.change, thresholds by their amount.
func words(events []*event.Event) string {
	var names []string
	for _, ev := range events {
		if amount, ok := ev.Fields[event.FieldThreshold]; ok {
			names = append(names, amount)
		} else if ev.Name != event.BatteryChange {
			names = append(names, string(ev.Name))
		}
	}
	return strings.Join(names, " ")
}

func TestReadings(t *testing.T) {
	below15, below5, above80 := Threshold{Level: 15}, Threshold{Level: 5}, Threshold{Above: true, Level: 80}
	for name, c := range map[string]struct {
		thresholds []Threshold
		readings   []Supplies
		want       string // what each reading after the first causes
	}{
		"strictly below, once":       {[]Threshold{below15}, []Supplies{onBattery(16), onBattery(15), onBattery(14), onBattery(13)}, ",15%,"},
		"a jump, highest first":      {[]Threshold{below5, below15, below15}, []Supplies{onBattery(50), onBattery(3)}, "15% 5%"},
		"no flapping":                {[]Threshold{below15}, []Supplies{onBattery(15), onBattery(14), onBattery(16), onBattery(14), onBattery(17), onBattery(14)}, "15%,,,,15%"},
		"past it at unplugging":      {[]Threshold{below15}, []Supplies{charging(9), onBattery(9), charging(9), onBattery(9)}, "ac.offline 15%,ac.online,ac.offline 15%"},
		"past it at start":           {[]Threshold{below15}, []Supplies{onBattery(9), onBattery(8)}, ""},
		"a status that lags":         {[]Threshold{below15}, []Supplies{onBattery(9), withStatus(charging(9), Discharging), charging(9)}, "ac.online,"},
		"a weak charger":             {[]Threshold{below15}, []Supplies{withStatus(charging(15), Discharging), withStatus(charging(14), Discharging)}, "15%"},
		"above":                      {[]Threshold{above80}, []Supplies{charging(80), charging(81), charging(79), charging(81), charging(78), charging(90)}, "80%,,,,80%"},
		"minutes":                    {[]Threshold{{Level: 30, Minutes: true}}, []Supplies{onBattery(11), onBattery(9), onBattery(12), onBattery(9), onBattery(15), onBattery(9)}, "30min,,,,30min"},
		"full":                       {nil, []Supplies{charging(99), withStatus(charging(100), Full)}, "battery.status"},
		"the battery comes and goes": {[]Threshold{below15}, []Supplies{charging(50), {Present: true, OnAC: true, Percent: Unknown, Minutes: Unknown}, charging(50)}, "battery.remove,battery.add"},
	} {
		tracker := startedTracker(c.readings[0], c.thresholds...)
		var got []string
		for _, reading := range c.readings[1:] {
			got = append(got, words(tracker.Read(reading)))
		}
		if got := strings.Join(got, ","); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAnAdaptersLineWaitsForTheReading(t *testing.T) {
	tracker := startedTracker(charging(50))
	const line = "ac_adapter ACPI0003:01 00000080 00000000"
	ev := event.FromLine(line)
	if !tracker.Observe(ev) || ev.Audience != event.ByLine || !tracker.State().OnAC {
		t.Fatalf("the line became %+v, the state %+v", ev, tracker.State())
	}
	if named := tracker.Read(onBattery(50))[0]; named.Name != event.ACOffline || named.Line != line || named.Audience != event.ByName {
		t.Errorf("the reading gave %+v", named)
	}
}

func TestSwitches(t *testing.T) {
	tracker := startedTracker(Supplies{OnAC: true})
	for i, step := range []struct {
		name   event.Name
		device string
		origin event.Origin
		named  bool
	}{
		{event.LidOpen, "a", event.Baseline, false},
		{event.LidOpen, "a", event.System, false},
		{event.LidClose, "a", event.System, true},
		{event.LidClose, "b", event.System, false},
		{event.LidOpen, "c", event.Baseline, false},
		{event.LidOpen, "a", event.System, true},
		{event.LidClose, "lid", event.Injected, true},
		{event.LidClose, "a", event.System, true},
		{event.DockAttach, "d", event.Baseline, true},
		{"headphone.plug", "x", event.System, true},
		{"headphone.plug", "y", event.System, true},
		{"headphone.plug", "x", event.System, false},
		{event.ACOnline, "ac_adapter", event.File, true},
		{event.ACOnline, "ac_adapter", event.File, false},
	} {
		ev := event.New(step.name, step.device, nil)
		ev.Origin = step.origin
		if tracker.Observe(ev); ev.Reaches(event.ByName) != step.named {
			t.Errorf("step %d, %+v: named is %v", i, step, !step.named)
		}
	}
	if state := tracker.State(); !state.LidClosed || !state.Docked || state.TabletMode {
		t.Errorf("the state is %+v", state)
	}
}

func TestStartupTellsWhatWasFoundButNotWhatChanged(t *testing.T) {
	tracker := NewTracker()
	tracker.Watch([]Threshold{{Level: 15}, {Level: 5}})
	if events := tracker.Read(onBattery(9)); len(events) != 0 {
		t.Errorf("the first reading gave %s", words(events))
	}
	tracker.Observe(&event.Event{Name: event.LidClose, Audience: event.ByName, Origin: event.Baseline})
	tracker.Observe(event.New(event.TabletEnter, "hinge", nil))
	if got := words(tracker.FinishStartup()); got != "ac.offline lid.close 15%" {
		t.Errorf("found %q", got)
	}
}

func TestMemoryCatchesUpWithoutRepeating(t *testing.T) {
	thresholds := []Threshold{{Level: 15}, {Level: 5}}
	before := startedTracker(onBattery(50), thresholds...)
	before.Read(onBattery(9))
	for reading, want := range map[Supplies]string{onBattery(8): "", onBattery(4): "5%", charging(9): "ac.online"} {
		after := NewTracker()
		after.Remember(before.Memory())
		after.Watch(thresholds)
		if got := words(after.Read(reading)); got != want {
			t.Errorf("%+v gave %q, want %q", reading, got, want)
		}
	}
}

func TestRememberedSwitchesStandUntilTheDevicesAreRead(t *testing.T) {
	tracker := NewTracker()
	tracker.Remember(Memory{State: State{LidClosed: true, Docked: true}})
	if state := tracker.State(); !state.Docked || !state.LidClosed {
		t.Errorf("before the devices: %+v", state)
	}
	tracker.Observe(&event.Event{Name: event.LidClose, Audience: event.ByName, Origin: event.Baseline})
	tracker.FinishStartup()
	if state := tracker.State(); state.Docked || !state.LidClosed {
		t.Errorf("after them: %+v", state)
	}
}
