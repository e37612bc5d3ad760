package machine

import (
	"cmp"

	"acpid-ng/internal/event"
)

// Switches returns the event that each switch and jack last had. It leaves out the AC state.
func (t *Tracker) Switches() []*event.Event { return switchEvents(t.shown) }

func switchEvents(positions map[switchID]event.Name) (events []*event.Event) {
	for _, id := range sortedSwitches(positions) {
		if kind, known := event.Lookup(positions[id]); known && id != acSwitch {
			events = append(events, switchEvent(id, kind))
		}
	}
	return events
}

func switchEvent(id switchID, kind event.Kind) *event.Event {
	ev := event.New(kind.Name, cmp.Or(id.device, id.class), nil)
	ev.Line = kind.Line
	return ev
}

// Discover takes a position that another daemon tells of, as no change. It does nothing, and
// reports false, if the switch was known in another position.
func (t *Tracker) Discover(ev *event.Event) bool {
	id, _, _ := position(ev)
	if was, known := t.real[id]; known && was != ev.Name {
		return false
	}
	t.real[id], t.shown[id], t.state = ev.Name, ev.Name, After(t.state, ev)
	return true
}

// Anticipate moves a switch ahead of its event, which then still counts as a change. It reports
// whether the state has changed. The AC state moves only on a machine without supplies.
func (t *Tracker) Anticipate(ev *event.Event) bool {
	id, _, _ := position(ev)
	after := After(t.state, ev)
	if after == t.state || id == acSwitch && t.supplies.Present {
		return false
	}
	t.real[id], t.shown[id], t.state = ev.Name, "", after
	return true
}
