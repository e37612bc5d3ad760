package dispatch

import (
	"time"

	"acpid-ng/internal/event"
)

// wakingGestureWindow is how long after waking a press may be the one that woke the machine.
const wakingGestureWindow = 1500 * time.Millisecond

// isUnwanted reports whether only rules could hear of a key's event, and none does.
// It then leaves no trace, not even in a count. Whoever injects one is shown it.
func (d *Dispatcher) isUnwanted(ev *event.Event) bool {
	return ev.Audience == event.ByBinding && ev.Origin != event.Injected && len(d.rules.Match(ev)) == 0
}

// sleptDuring reports whether ev is a gesture that met a sleep. A hold counts
// while a sleep is under way, so that it can power off a machine that hangs there.
func (d *Dispatcher) sleptDuring(ev *event.Event) bool {
	if ev.Began.IsZero() {
		return false
	}
	underWay := d.sleep.UnderWay()
	return ev.Began.Before(d.woke.Add(wakingGestureWindow)) || underWay && ev.Gesture().Taps > 0
}
