package dispatch

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// matchesOf returns one rule's matches of an event, one for each wording that it fits.
func (d *Dispatcher) matchesOf(id rules.ID, ev *event.Event) []rules.Match {
	return slices.DeleteFunc(d.rules.Match(ev), func(m rules.Match) bool { return m.Rule.ID() != id || m.Rule.Drop })
}

func indexOfReading(matches []rules.Match, reading int) int {
	return slices.IndexFunc(matches, func(m rules.Match) bool { return m.Reading.Index == reading })
}

// rematch gives a task today's version of its rule, and reports whether that still fits.
func (d *Dispatcher) rematch(t *units.Task) bool {
	matches := d.matchesOf(t.Rule.ID(), t.Event())
	i := indexOfReading(matches, t.Reading.Index)
	if i >= 0 {
		t.Match = matches[i]
	}
	return i >= 0
}

// rematchWaiting follows a reload, so that no action begins under a rule that is no more.
func (d *Dispatcher) rematchWaiting() {
	const reason = "the rule was removed, or no longer fits the event"
	unwanted := slices.DeleteFunc(d.Scheduler.Unfinished(), func(t *units.Task) bool { return t.Result != report.Waiting || d.rematch(t) })
	// Newest first, since the end of one task lets the next one start.
	for _, t := range slices.Backward(unwanted) {
		d.Scheduler.End(t, report.Cancelled, reason)
	}
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return !d.rematch(waiting.task) }) {
		d.cancel(waiting, report.Cancelled, reason)
	}
	// The priority queues may have lost their head.
	d.Scheduler.Submit()
}
