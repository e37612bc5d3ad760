package machine

import (
	"cmp"
	"maps"
	"slices"

	"acpid-ng/internal/event"
)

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
