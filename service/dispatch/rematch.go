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
	if s := d.stateRuleOf[id]; s != nil {
		return s.matches(ev)
	}
	candidates := []*event.Event{ev}
	if ev.Fields[event.FieldThreshold] != "" {
		// An edited threshold that is already passed will have no event of its own.
		for _, crossing := range d.tracker.Passed() {
			edited := *ev
			if edited.Fields = crossing.Fields; crossing.Name == ev.Name {
				candidates = append(candidates, &edited)
			}
		}
	}
	for _, candidate := range candidates {
		if matches := slices.DeleteFunc(d.rules.Match(candidate), func(m rules.Match) bool { return m.Rule.ID() != id || m.Rule.Drop }); len(matches) > 0 {
			return matches
		}
	}
	return nil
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

// rematchDelayed follows a reload. Other tasks that wait keep their rules, so that
// the actions of one event never mix two versions.
func (d *Dispatcher) rematchDelayed() {
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return waitOf(waiting.task.Rule) > 0 }) {
		if !d.rematch(waiting.task) {
			d.cancel(waiting, report.Cancelled, "the rule was removed during the delay, or no longer fits the event")
		}
	}
}
