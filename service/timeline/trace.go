package timeline

import (
	"time"

	"acpid-ng/internal/report"
)

// Subjects of notes, beside the names of rules.
const (
	ofMachine = "machine"
	ofDaemon  = "daemon"
)

// An Entry is one thing that has happened: an event, a later outcome for one, or a note.
type Entry struct {
	// TimeUsec counts from the boot, also through sleeps.
	TimeUsec int64 `json:"time_usec"`
	Line     int   `json:"line"`
	// Sequence is the event's number, which starts again with each daemon.
	Sequence uint64          `json:"sequence,omitempty"`
	Event    *report.Record  `json:"event,omitempty"`
	Outcome  *report.Outcome `json:"outcome,omitempty"`
	Subject  string          `json:"subject,omitempty"`
	Note     string          `json:"note,omitempty"`
}

// A trace keeps quick actions short: a later outcome of the same moment takes the
// place of the last, unless the action has run while something else happened.
type trace struct {
	elapsed func() time.Duration
	line    int
	entries []Entry
	// open has the outcomes of the present moment that are not final.
	open   map[actionOfEvent][]*openOutcome
	moment time.Duration
}

type actionOfEvent struct {
	sequence uint64
	rule     string
}

type openOutcome struct {
	shown *report.Outcome
	// entries is the length of the trace when it was set.
	entries int
}

func newTrace(elapsed func() time.Duration) trace {
	return trace{elapsed: elapsed, entries: []Entry{}}
}

func (t *trace) beginLine(number int) { t.line, t.open = number, nil }

func (t *trace) add(e Entry) {
	e.TimeUsec, e.Line = t.elapsed().Microseconds(), t.line
	t.entries = append(t.entries, e)
}

func (t *trace) addEvent(r *report.Record) {
	r.Time = bootTime.Add(t.elapsed())
	t.add(Entry{Sequence: r.Sequence, Event: r})
	open := t.openOutcomes()
	for i, o := range r.Outcomes {
		key := actionOfEvent{r.Sequence, o.Rule}
		open[key] = append(open[key], &openOutcome{shown: &r.Outcomes[i]})
	}
}

func (t *trace) addOutcome(sequence uint64, o report.Outcome) {
	open, key := t.openOutcomes(), actionOfEvent{sequence, o.Rule}
	if len(open[key]) == 0 {
		open[key] = []*openOutcome{{}}
	}
	last := open[key][0]
	if last.shown == nil || last.shown.Result == report.Running && last.entries < len(t.entries) {
		last.shown = &report.Outcome{}
		t.add(Entry{Sequence: sequence, Outcome: last.shown})
	}
	*last.shown, last.entries = o, len(t.entries)
	if o.Result.Final() {
		open[key] = open[key][1:]
	}
}

func (t *trace) openOutcomes() map[actionOfEvent][]*openOutcome {
	if t.open == nil || t.moment != t.elapsed() {
		t.open, t.moment = map[actionOfEvent][]*openOutcome{}, t.elapsed()
	}
	return t.open
}

// busiestRule names the one with the most later outcomes. It is empty if none has any.
func (t *trace) busiestRule() string {
	counts, busiest := map[string]int{}, ""
	for _, e := range t.entries {
		if e.Outcome == nil {
			continue
		}
		counts[e.Outcome.Rule]++
		if counts[e.Outcome.Rule] > counts[busiest] {
			busiest = e.Outcome.Rule
		}
	}
	return busiest
}
