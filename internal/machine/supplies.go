package machine

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"acpid-ng/internal/event"
)

// supplyDevice is the device of all events that come from a reading, so that
// their actions start in order.
const supplyDevice = "power"

var acSwitch = switchID{class: event.ACOnline.Class()}

func sortedSwitches(positions map[switchID]event.Name) []switchID {
	return slices.SortedFunc(maps.Keys(positions), func(a, b switchID) int {
		return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.device, b.device))
	})
}

// Read takes a reading of the supplies, and returns the events that it means.
func (t *Tracker) Read(now Supplies) []*event.Event {
	before := t.supplies
	t.supplies, t.state.BatteryPercent = now, now.Percent
	isChange := t.settled || t.remembered || t.acLine != "" || t.batteryLine != ""

	var events []*event.Event
	acChanged := false
	if now.Present || before.Present {
		// Without supplies, the event file is the only word on AC.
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
		if !t.settled && ev.Name != event.BatteryChange {
			t.announced[ev.Name.Class()] = true
		}
	}
	return events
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

// supplyEvent carries a line for %e, but the line has had its audience already.
func (t *Tracker) supplyEvent(name event.Name, line string) *event.Event {
	ev := event.New(name, supplyDevice, t.withLevel(nil))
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

// Watch sets the thresholds. A new one that is already passed has not been
// crossed, and waits to be re-armed.
func (t *Tracker) Watch(thresholds []Threshold) {
	fired := make(map[Threshold]bool, len(thresholds))
	for _, threshold := range thresholds {
		spent, watched := t.fired[threshold]
		fired[threshold] = spent || (!watched && t.passed(threshold))
	}
	t.fired = fired
}

// thresholds lists them in the order in which a level would pass them.
func (t *Tracker) thresholds() []Threshold {
	return slices.SortedFunc(maps.Keys(t.fired), func(a, b Threshold) int {
		order := cmp.Compare(b.Level, a.Level)
		if a.Above {
			order = -order
		}
		return cmp.Or(cmp.Compare(a.Name(), b.Name()), order, cmp.Compare(a.Amount(), b.Amount()))
	})
}

func (t *Tracker) passed(threshold Threshold) bool {
	distance, known := threshold.past(t.supplies.Percent, t.supplies.Minutes)
	// A charger that is too weak leaves the battery discharging on AC.
	discharging := !t.supplies.OnAC || t.supplies.Status == Discharging
	return known && distance > 0 && (threshold.Above || discharging)
}

func (t *Tracker) crossings(unplugged bool) []*event.Event {
	var events []*event.Event
	for _, threshold := range t.thresholds() {
		distance, known := threshold.past(t.supplies.Percent, t.supplies.Minutes)
		if (known && distance <= -threshold.margin()) || (unplugged && !threshold.Above) {
			t.fired[threshold] = false
		}
		if t.passed(threshold) && !t.fired[threshold] {
			t.fired[threshold] = true
			events = append(events, t.crossing(threshold))
		}
	}
	return events
}

func (t *Tracker) crossing(threshold Threshold) *event.Event {
	ev := t.supplyEvent(threshold.Name(), "")
	ev.Fields[event.FieldThreshold] = threshold.Amount()
	return ev
}

// Memory is what a restarted daemon needs so as to notice a change that it
// missed, and not to repeat one that it saw.
type Memory struct {
	State    State
	Supplies Supplies
	Spent    []Threshold
}

// Memory returns what should outlive this process.
func (t *Tracker) Memory() Memory {
	return Memory{t.state, t.supplies, slices.DeleteFunc(t.thresholds(), func(th Threshold) bool { return !t.fired[th] })}
}

// Remember takes up where another process left off. Call it before Watch.
func (t *Tracker) Remember(memory Memory) {
	t.supplies, t.remembered = memory.Supplies, true
	// The switches stand in until their devices have been read.
	t.state = memory.State
	t.state.OnAC = memory.Supplies.OnAC
	for _, threshold := range memory.Spent {
		t.fired[threshold] = true
	}
}
