package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/units"
)

const (
	// pairWindow is how far apart the two lines of one press may be handled.
	// The kernel sends them together; the slack is for a machine under strain.
	pairWindow = 2 * time.Second
	maxPresses = 1024
)

// A press is the first line of a button press. An ACPI button sends a second,
// in the other of its two forms; a keyboard's power key does not.
type press struct {
	event *event.Event
	tasks []*units.Task
}

// presses holds the recent presses that have had one line, oldest first.
type presses []*press

func hasTwoLines(ev *event.Event) bool {
	return (ev.Name == event.ButtonPower || ev.Name == event.ButtonSleep) && ev.Reaches(event.ByLine)
}

// firstLineOf returns the press that ev completes, if any.
func (ps *presses) firstLineOf(ev *event.Event) *press {
	if !hasTwoLines(ev) {
		return nil
	}
	*ps = slices.DeleteFunc(*ps, func(p *press) bool { return ev.Time.Sub(p.event.Time) > pairWindow })
	i := slices.IndexFunc(*ps, func(p *press) bool {
		return p.event.Name == ev.Name && p.event.Origin == ev.Origin && p.event.FromFirmware() != ev.FromFirmware()
	})
	if i < 0 {
		return nil
	}
	first := (*ps)[i]
	*ps = slices.Delete(*ps, i, i+1)
	return first
}

func (ps *presses) remember(ev *event.Event, tasks []*units.Task) {
	if hasTwoLines(ev) {
		*ps = append((*ps)[max(0, len(*ps)-maxPresses+1):], &press{ev, tasks})
	}
}

// covers reports whether the press has already made t's rule do the very same.
func (p *press) covers(t *units.Task) bool {
	return p != nil && slices.ContainsFunc(p.tasks, func(earlier *units.Task) bool {
		return earlier.Rule.ID() == t.Rule.ID() && slices.Equal(earlier.Commands(), t.Commands())
	})
}
