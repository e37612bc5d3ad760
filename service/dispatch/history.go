package dispatch

import (
	"fmt"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	historySize = 1000
	// historyBytes has room for that many ordinary events.
	historyBytes = 8 << 20
	// maxRecordedTasks bounds the history when thousands of rules match one event.
	maxRecordedTasks = 100
	// maxRecordedLine bounds an answer: the bus carries no more than 32 MiB.
	maxRecordedLine = 1024
)

type entry struct {
	event *event.Event
	note  string
	tasks []*units.Task
	// unquoted is event without what it quotes of a secret rule. Dispatcher.record sets it.
	unquoted *event.Event
	// size is what it counts for against historyBytes.
	size int
}

// history has the latest entries, oldest first.
type history struct {
	entries []entry
	size    int
	// dropped counts the entries that went early, for their size.
	dropped uint64
}

func (h *history) add(e entry) {
	e.size = eventSize(e.event)
	for i, t := range e.tasks {
		e.size += taskOverhead
		if i == 0 || t.Reading != e.tasks[i-1].Reading {
			e.size += readingSize(t.Reading)
		}
	}
	if len(h.entries) == historySize {
		h.removeOldest()
	}
	for len(h.entries) > 0 && h.size+e.size > historyBytes {
		h.removeOldest()
		h.dropped++
	}
	h.entries = append(h.entries, e)
	h.size += e.size
}

func (h *history) removeOldest() {
	h.size -= h.entries[0].size
	h.entries[0] = entry{}
	h.entries = h.entries[1:]
}

// HistoryDropped counts the events that left the history early, because it had no room.
func (d *Dispatcher) HistoryDropped() uint64 { return d.history.dropped }

func (d *Dispatcher) record(e entry) {
	e.unquoted = d.unquoted(e)
	if total := len(e.tasks); total > maxRecordedTasks {
		e.tasks = slices.Clone(e.tasks[:maxRecordedTasks])
		e.note = fmt.Sprintf("%d rules matched; the first %d are shown", total, maxRecordedTasks)
	}
	d.history.add(e)
	if d.logEvents {
		d.logEvent(e)
	}
	if d.bus.Watched() {
		d.announce(e.event, report.Activity{Sequence: e.event.Sequence, Event: new(e.record(false))},
			report.Activity{Sequence: e.event.Sequence, Event: new(e.record(true))})
	}
}

func (d *Dispatcher) unquoted(e entry) *event.Event {
	// The event of a state is its one task's own, and that rule may be loaded no longer.
	if len(e.tasks) == 1 && e.tasks[0].Rule.While != nil && e.tasks[0].Rule.Secret {
		return rules.Unquote(e.event)
	}
	return d.rules.Unquoted(e.event)
}

// announce tells the watchers about ev, and only the privileged ones about a private key.
func (d *Dispatcher) announce(ev *event.Event, public, full report.Activity) {
	if ev.Name.Private() {
		public = report.Activity{}
	}
	d.bus.Announce(public, full)
}

// History copies the history, and returns a function that turns the copy into
// records, oldest first. That is the costly part, and may run off the loop.
func (d *Dispatcher) History() func(privileged bool) []report.Record {
	entries := slices.Clone(d.history.entries)
	for i := range entries {
		entries[i].tasks = slices.Clone(entries[i].tasks)
		for j, t := range entries[i].tasks {
			entries[i].tasks[j] = new(*t)
		}
	}
	return func(privileged bool) []report.Record {
		records := make([]report.Record, 0, len(entries))
		for _, e := range entries {
			if privileged || !e.event.Name.Private() {
				records = append(records, e.record(privileged))
			}
		}
		return records
	}
}

func (e entry) record(privileged bool) report.Record {
	ev := e.event
	if !privileged {
		ev = e.unquoted.Public()
	}
	record := report.Record{
		Sequence: ev.Sequence, Time: ev.Time, Device: shorten(ev.Device), Line: shorten(ev.Line),
		Injected: ev.Origin == event.Injected, Initial: ev.Origin == event.Initial,
		Note: e.note, Outcomes: make([]report.Outcome, len(e.tasks)),
	}
	if ev.Reaches(event.ByName | event.ByBinding) {
		record.Name, record.Fields = ev.Name, ev.Fields
	}
	for i, t := range e.tasks {
		record.Outcomes[i] = outcome(t, privileged)
	}
	return record
}

// outcome is the one view of a task: the log gets the same as an unprivileged caller.
func outcome(t *units.Task, privileged bool) report.Outcome {
	o := report.Outcome{Rule: t.Rule.Name, Result: t.Result, ExitStatus: t.Status, DurationUsec: t.Duration.Microseconds()}
	// A reason can quote any part of the rule, and a unit's name tells its unit= or user=.
	if privileged || !t.Rule.Secret {
		o.Reason, o.Unit = t.Reason, t.Unit
	}
	if privileged {
		if t.Result.WentWrong() {
			o.ActionID = t.Job
		}
		for _, command := range t.Commands() {
			o.Commands = append(o.Commands, shorten(command))
		}
	}
	return o
}

func shorten(text string) string {
	if len(text) <= maxRecordedLine {
		return text
	}
	return text[:maxRecordedLine] + "..."
}
