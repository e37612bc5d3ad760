package machine

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"acpid-ng/internal/event"
)

var acSwitch = switchID{class: event.ACOnline.Class()}

func sortedSwitches(positions map[switchID]event.Name) []switchID {
	return slices.SortedFunc(maps.Keys(positions), func(a, b switchID) int {
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.device, b.device))
	})
}

// Read takes a reading of the supplies, and returns the events that it means.
func (t *Tracker) Read(now Supplies) []*event.Event {
	before := t.supplies
	t.takeSupplies(now)
	isChange := t.started || t.remembered || t.acLine != "" || t.batteryLine != ""

	var events []*event.Event
	acChanged := false
	if now.Present || before.Present {
		// Without supplies, only the event file tells the AC state.
		acChanged = now.OnAC != before.OnAC || now.OnAC != t.state.OnAC
		t.state.OnAC = now.OnAC
		ev := t.acEvent()
		t.real[acSwitch], t.shown[acSwitch] = ev.Name, ev.Name
		if acChanged {
			events = append(events, ev)
		}
	}
	events = append(events, t.batteryEvents(before, acChanged)...)
	events = append(events, t.crossings(before.OnAC && !now.OnAC)...)
	t.acLine, t.batteryLine = "", ""
	if !isChange {
		return nil
	}
	for _, ev := range events {
		if !t.started {
			t.changedEarly[subjectOf(ev)] = true
		}
	}
	return events
}

func (t *Tracker) takeSupplies(now Supplies) {
	t.supplies = now
	t.state.setLevel(percentGauge, now.Percent)
	t.state.setLevel(minutesGauge, now.Minutes)
	t.state.Charging, t.state.Discharging = now.Status == Charging, now.Status == Discharging
	t.state.Recalibrating = now.Recalibrating
}

func (t *Tracker) acEvent() *event.Event {
	name := event.ACOffline
	if t.state.OnAC {
		name = event.ACOnline
	}
	// After a bounce, or with two adapters, the last line may say otherwise.
	if event.FromLine(t.acLine).Name != name {
		return t.supplyEvent(name, "")
	}
	return t.supplyEvent(name, t.acLine)
}

// supplyEvent's line is only for %e: the socket and event= rules have had it already.
func (t *Tracker) supplyEvent(name event.Name, line string) *event.Event {
	ev := event.New(name, event.SupplyDevice, t.withLevel(nil))
	kind, _ := event.Lookup(name)
	ev.Line = cmp.Or(line, kind.Line)
	return ev
}

func (t *Tracker) batteryEvents(before Supplies, acChanged bool) []*event.Event {
	var events []*event.Event
	now := t.supplies
	switch {
	case now.Batteries > before.Batteries:
		events = append(events, t.supplyEvent(event.BatteryAdd, ""))
	case now.Batteries < before.Batteries:
		events = append(events, t.supplyEvent(event.BatteryRemove, ""))
	case now.Status != before.Status && !acChanged && !followsAC(before, now):
		events = append(events, t.supplyEvent(event.BatteryStatus, ""))
	}
	if t.batteryLine != "" || now.Percent != before.Percent || now.Status != before.Status {
		events = append(events, t.supplyEvent(event.BatteryChange, t.batteryLine))
	}
	return events
}

// followsAC reports whether a status only catches up with the last AC change,
// which batteries are often slow to notice.
func followsAC(before, now Supplies) bool {
	stale := before.OnAC == (before.Status == Discharging)
	return stale && now.OnAC != (now.Status == Discharging)
}

// withLevel adds the battery's fields to those that an event already has.
func (t *Tracker) withLevel(fields event.Fields) event.Fields {
	level := event.Fields{}
	if t.supplies.Percent != Unknown {
		level[event.FieldPercent] = strconv.Itoa(t.supplies.Percent)
	}
	if t.supplies.Minutes != Unknown {
		level[event.FieldMinutes] = strconv.Itoa(t.supplies.Minutes)
	}
	if t.supplies.Status != "" {
		level[event.FieldStatus] = string(t.supplies.Status)
	}
	maps.Copy(level, fields)
	return level
}
