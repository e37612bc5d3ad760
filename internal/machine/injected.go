package machine

import (
	"acpid-ng/internal/event"
)

// noteRealPosition precedes an injected event. It records where the switch is, if no device has told.
func (t *Tracker) noteRealPosition(id switchID, engaged bool, ev *event.Event) {
	if _, known := t.real[id]; known {
		return
	}
	t.real[id] = ev.Name
	if After(t.state, ev) != t.state || ev.Name.OfJack() && engaged {
		t.real[id] = event.KindOf(ev.Name).Opposite
	}
}

// UndoInjections returns the events to inject so that each switch is back in its real
// position. The AC state is left to the next reading, if there are supplies.
func (t *Tracker) UndoInjections() (events []*event.Event) {
	for _, id := range sortedSwitches(t.real) {
		if shown := t.shown[id]; shown == "" || shown == t.real[id] || id == acSwitch && t.supplies.Present {
			continue
		}
		ev := switchEvent(id, event.KindOf(t.real[id]))
		ev.Origin = event.Injected
		if ev.Line != "" {
			ev.Audience |= event.ByLine
		}
		events = append(events, ev)
	}
	return events
}

// realState leaves out what was injected.
func (t *Tracker) realState() State {
	state := t.state
	for _, ev := range t.UndoInjections() {
		state = After(state, ev)
	}
	return state
}
