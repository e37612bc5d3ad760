package machine

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
)

// A Tracker follows the machine's state. It has one owner.
type Tracker struct {
	// Relayed is set if another daemon tells of the switches, and may do so after the start.
	Relayed bool

	state State
	// shown is each switch's last position, and real the last one that was not
	// injected. A report is a change if it differs from either, so that an
	// injected event can never hide a real one.
	shown, real map[switchID]event.Name

	feedsRead map[event.Feed]bool

	supplies Supplies
	// fired has every threshold that rules want. It is true from the threshold's
	// event until the level has gone well back.
	fired map[Threshold]bool
	// acLine and batteryLine are acpid lines that came since the last reading.
	// The next reading's events carry them.
	acLine, batteryLine string

	// Until started is set, a first report tells the initial state and is no
	// change, unless an earlier process's state is remembered.
	started, remembered bool
	// changedEarly has the subjects of the events that did tell of a change by then.
	changedEarly map[string]bool
}

// NewTracker starts from a machine about which nothing is known.
func NewTracker() *Tracker {
	return &Tracker{
		state:        Plain(),
		shown:        map[switchID]event.Name{},
		real:         map[switchID]event.Name{},
		feedsRead:    map[event.Feed]bool{},
		supplies:     Supplies{OnAC: true, Percent: Unknown, Minutes: Unknown},
		fired:        map[Threshold]bool{},
		changedEarly: map[string]bool{},
	}
}

// State returns the present state.
func (t *Tracker) State() State { return t.state }

// HasSupplies reports whether the last reading found any.
func (t *Tracker) HasSupplies() bool { return t.supplies.Present }

// ACChanging reports whether an adapter has sent a line since the last reading.
func (t *Tracker) ACChanging() bool { return t.acLine != "" }

// A switchID names something with two positions. There is one lid, dock,
// tablet mode and AC state however many devices report it; jacks are many.
type switchID struct{ class, device string }

// position tells which switch an event is about, and whether it is now out of
// its resting position.
func position(ev *event.Event) (id switchID, engaged, isSwitch bool) {
	if condition, ok := conditionAfter(ev.Name); ok {
		// A feed tells the state by readings: after display.disconnect, another display may be left.
		isSwitch = condition.Source().Feed == event.NoFeed || ev.Origin == event.Injected
		return switchID{class: ev.Name.Class()}, !Plain().Holds(condition), isSwitch
	}
	if ev.Name.OfJack() {
		return switchID{ev.Name.Class(), ev.Device}, strings.HasSuffix(string(ev.Name), ".plug"), true
	}
	return switchID{}, false, false
}

// Observe updates the state by an event. One that changes nothing loses the
// audience ByName. Observe reports whether the supplies should be read again.
func (t *Tracker) Observe(ev *event.Event) (reread bool) {
	isAC := ev.Name == event.ACOnline || ev.Name == event.ACOffline
	if isAC || ev.Name == event.BatteryChange {
		if ev.Origin == event.System && t.supplies.Present {
			// Another adapter may still supply power, so the named event comes from the next reading.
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

// move records a switch's position, and reports whether that is a change.
func (t *Tracker) move(id switchID, engaged bool, ev *event.Event) bool {
	changed := t.real[id] != ev.Name || t.shown[id] != ev.Name
	switch ev.Origin {
	case event.Injected:
		changed = true
		t.noteRealPosition(id, engaged, ev)
	case event.Baseline:
		// A new device at rest says nothing of the others. One that arrives
		// engaged, such as a dock, is a change.
		if _, known := t.real[id]; known && !engaged {
			return false
		}
		changed = changed && engaged && t.started
		t.real[id], ev.Origin = ev.Name, event.System
	default:
		t.real[id] = ev.Name
	}
	t.shown[id] = ev.Name
	t.state = After(t.state, ev)
	if changed && !t.started {
		t.changedEarly[subjectOf(ev)] = true
	}
	return changed
}

// subjectOf tells which part of the state an event is about. Each threshold is one of its own.
func subjectOf(ev *event.Event) string { return ev.Name.Class() + ev.Fields[event.FieldThreshold] }

// FinishStartup returns the state that was found, as events for the
// rules that see it, leaving out what has had a real event since.
func (t *Tracker) FinishStartup() []*event.Event {
	t.started = true
	// A remembered switch that no device has confirmed went away meanwhile.
	for _, f := range flags {
		if _, known := t.shown[switchID{class: f.setBy.Class()}]; !known && f.source == (Source{}) && !t.Relayed {
			t.state = t.state.Assuming(f.whenClear)
		}
	}
	found := slices.Concat([]*event.Event{t.acEvent()}, switchEvents(t.real), t.Passed())
	var initial []*event.Event
	for _, ev := range found {
		if !t.changedEarly[subjectOf(ev)] {
			ev.Origin = event.Initial
			initial = append(initial, ev)
		}
	}
	return initial
}
