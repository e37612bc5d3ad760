package machine

import (
	"cmp"
	"maps"
	"slices"

	"acpid-ng/internal/event"
)

// Watch sets the thresholds. A new one that the level is already past has no
// event until the level has gone back and crosses it.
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
	return known && distance > 0 && t.applies(threshold)
}

func (t *Tracker) applies(threshold Threshold) bool {
	// A charger that is too weak leaves the battery discharging on AC.
	return threshold.Above || !t.supplies.OnAC || t.supplies.Status == Discharging
}

// Passed returns an event for each threshold that the level is past.
func (t *Tracker) Passed() (events []*event.Event) {
	for _, threshold := range t.thresholds() {
		if t.passed(threshold) {
			events = append(events, t.crossing(threshold))
		}
	}
	return events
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

// A Standing says where the level is now, against a threshold that it has crossed.
type Standing uint8

// Standings.
const (
	// NoCrossing is the standing of every other event, and of an injected one.
	NoCrossing Standing = iota
	StillPast
	// InDoubt is a level that is unknown, or back by too little to re-arm the threshold.
	InDoubt
	// Recovered is a level that is well back, or a low one that a charger now holds.
	Recovered
)

// Standing tells what has become of the crossing that ev told of.
func (t *Tracker) Standing(ev *event.Event) Standing {
	if ev.Origin == event.Injected || ev.Fields[event.FieldThreshold] == "" {
		return NoCrossing
	}
	for threshold, spent := range t.fired {
		switch {
		case !threshold.CrossedBy(ev):
		case !spent, !t.applies(threshold):
			return Recovered
		case t.passed(threshold):
			return StillPast
		default:
			return InDoubt
		}
	}
	return NoCrossing
}
