package timeline

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// A heldEvent has happened during a sleep. facts are those just after it.
type heldEvent struct {
	event *event.Event
	facts machine.State
}

// heldEvents are what the daemon will hear of at the wake-up. One that has been undone by then leaves no trace.
type heldEvents struct {
	events []heldEvent
	// undoneBy has the index of each event, by the one that would undo it.
	undoneBy map[deviceEvent]int
}

type deviceEvent struct {
	name   event.Name
	device string
}

func (h *heldEvents) add(held heldEvent) {
	own := deviceEvent{held.event.Name, held.event.Device}
	if i, undoes := h.undoneBy[own]; undoes {
		h.events[i].event = nil
		delete(h.undoneBy, own)
		return
	}
	if h.undoneBy == nil {
		h.undoneBy = map[deviceEvent]int{}
	}
	if opposite := event.KindOf(own.name).Opposite; opposite != "" {
		h.undoneBy[deviceEvent{opposite, own.device}] = len(h.events)
	}
	h.events = append(h.events, held)
}

func (h *heldEvents) take() []heldEvent {
	events := slices.DeleteFunc(h.events, func(held heldEvent) bool { return held.event == nil })
	*h = heldEvents{}
	return events
}
