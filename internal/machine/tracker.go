package machine

import (
	"strings"

	"acpid-ng/internal/event"
)

// A Tracker follows the machine's state. It has one owner.
type Tracker struct {
	state State
	// shown is each switch's last position, and real the last one that was not
	// injected. A report counts if it differs from either, so that an injected
	// event can never hide a real one.
	shown, real map[switchID]event.Name

	supplies Supplies
	// fired has every threshold that rules want, true while it is spent.
	fired map[Threshold]bool
	// acLine and batteryLine wait for the reading that they caused.
	acLine, batteryLine string

	// Until Settle, what turns up was found rather than changed, unless there is
	// a memory to hold it against. announced has the classes that did change.
	settled, remembered bool
	announced           map[string]bool
}

// NewTracker starts from a machine about which nothing is known.
func NewTracker() *Tracker {
	return &Tracker{
		state:     Plain(),
		shown:     map[switchID]event.Name{},
		real:      map[switchID]event.Name{},
		supplies:  Supplies{OnAC: true, Percent: Unknown, Minutes: Unknown},
		fired:     map[Threshold]bool{},
		announced: map[string]bool{},
	}
}

// State returns the present state.
func (t *Tracker) State() State { return t.state }

// HasSupplies reports whether the last reading found any.
func (t *Tracker) HasSupplies() bool { return t.supplies.Present }

// ACChanging reports whether an adapter has sent word since the last reading.
func (t *Tracker) ACChanging() bool { return t.acLine != "" }

// A switchID names something with two positions. There is one lid, dock,
// tablet mode and AC state however many devices report it; jacks are many.
type switchID struct{ class, device string }

// conditionAfter returns the condition that an event makes true.
func conditionAfter(name event.Name) (Condition, bool) {
	switch name {
	case event.ACOnline:
		return OnAC, true
	case event.ACOffline:
		return OnBattery, true
	case event.LidClose:
		return LidClosed, true
	case event.LidOpen:
		return LidOpen, true
	case event.DockAttach:
		return Docked, true
	case event.DockDetach:
		return Undocked, true
	case event.TabletEnter:
		return Tablet, true
	case event.TabletLeave:
		return Laptop, true
	default:
		return "", false
	}
}

// After returns the state once ev has happened.
func After(state State, ev *event.Event) State {
	if condition, ok := conditionAfter(ev.Name); ok {
		return state.Assuming(condition)
	}
	return state
}

// position tells which switch an event is about, and whether it is now out of
// its resting position.
func position(ev *event.Event) (id switchID, engaged, isSwitch bool) {
	if condition, ok := conditionAfter(ev.Name); ok {
		return switchID{class: ev.Name.Class()}, !Plain().Holds(condition), true
	}
	plugged := strings.HasSuffix(string(ev.Name), ".plug")
	if plugged || strings.HasSuffix(string(ev.Name), ".unplug") {
		return switchID{ev.Name.Class(), ev.Device}, plugged, true
	}
	return switchID{}, false, false
}

// Observe takes an event into the state, and takes its name away if it tells
// nothing new. It reports whether the supplies should be read again.
func (t *Tracker) Observe(ev *event.Event) (reread bool) {
	isAC := ev.Name == event.ACOnline || ev.Name == event.ACOffline
	if isAC || ev.Name == event.BatteryChange {
		if ev.Origin == event.System && t.supplies.Present {
			// One adapter's word is not the machine's. The reading gives the name.
			if isAC {
				t.acLine = ev.Line
			} else {
				t.batteryLine = ev.Line
			}
			ev.Audience &^= event.ByName
			return true
		}
		ev.Fields = t.withLevel(ev.Fields)
		reread = ev.Origin != event.Injected
	}
	if id, engaged, isSwitch := position(ev); isSwitch && !t.move(id, engaged, ev) {
		ev.Audience &^= event.ByName
	}
	return reread
}

// move records a switch's position, and reports whether that is news.
func (t *Tracker) move(id switchID, engaged bool, ev *event.Event) bool {
	news := t.real[id] != ev.Name || t.shown[id] != ev.Name
	switch ev.Origin {
	case event.Injected:
		news = true
	case event.Baseline:
		// A new device at rest says nothing of the others. One that arrives
		// engaged, such as a dock, is a change.
		if _, known := t.real[id]; known && !engaged {
			return false
		}
		news = news && engaged && t.settled
		t.real[id], ev.Origin = ev.Name, event.System
	default:
		t.real[id] = ev.Name
	}
	t.shown[id] = ev.Name
	t.state = After(t.state, ev)
	if news && !t.settled {
		t.announced[id.class] = true
	}
	return news
}

// Settle ends the start-up. It returns the state that was found, as events for
// rules with initial=yes, leaving out what has had a real event since.
func (t *Tracker) Settle() []*event.Event {
	t.settled = true
	// A remembered switch that no device has confirmed went away meanwhile.
	for _, rest := range []event.Name{event.LidOpen, event.DockDetach, event.TabletLeave} {
		if _, known := t.shown[switchID{class: rest.Class()}]; !known {
			t.state = After(t.state, &event.Event{Name: rest})
		}
	}
	found := []*event.Event{t.acEvent()}
	for _, id := range sortedSwitches(t.real) {
		if id != acSwitch {
			kind, _ := event.Lookup(t.real[id])
			ev := event.New(kind.Name, id.device, nil)
			ev.Line = kind.Line
			if ev.Device == "" {
				ev.Device = id.class
			}
			found = append(found, ev)
		}
	}
	found = append(found, t.Passed()...)
	var initial []*event.Event
	for _, ev := range found {
		if !t.announced[ev.Name.Class()] {
			ev.Origin = event.Initial
			initial = append(initial, ev)
		}
	}
	return initial
}
