package ctl

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

// An eventTable is what history, monitor, inject and test print.
type eventTable struct {
	*table
	timeLayout string
}

func newEventTable() eventTable {
	return eventTable{newTable("TIME", "#", "EVENT", "DETAILS"), time.TimeOnly}
}

func (t eventTable) addRecord(clock span, r *report.Record) {
	row := []span{clock, number(r.Sequence), bold(cmp.Or(string(r.Name), "(line only)")), plain(describeRecord(r))}
	if slept, err := time.ParseDuration(r.Fields[event.FieldSeconds] + "s"); err == nil && slept >= time.Minute {
		row = append(row, faint("(slept "+roughly(slept)+")"))
	}
	if r.Injected {
		row = append(row, yellow("(injected)"))
	}
	if r.Initial {
		row = append(row, yellow("(state at boot)"))
	}
	t.add(row...)
	switch {
	case r.Note != "":
		t.add(span{}, span{}, span{}, yellow(r.Note))
	case len(r.Outcomes) == 0:
		t.add(span{}, span{}, span{}, faint("no rule matched"))
	}
	for i := range r.Outcomes {
		t.addOutcome(span{}, span{}, &r.Outcomes[i])
	}
}

// describeRecord shows the line if that tells enough, and otherwise the fields.
func describeRecord(r *report.Record) string {
	// Every kind is asked, since inject can give any event any field.
	lineLacksField := slices.ContainsFunc(event.Catalog(), func(k event.Kind) bool { return r.Fields[k.LineLacks] != "" })
	isGesture := r.Fields[event.FieldHold]+r.Fields[event.FieldTaps] != ""
	switch {
	case isGesture && r.Line != "":
		gesture := maps.Clone(r.Fields)
		maps.DeleteFunc(gesture, func(key, _ string) bool { return key != event.FieldHold && key != event.FieldTaps })
		return r.Device + " " + describeFields(gesture)
	case r.Line != "" && !lineLacksField:
		return r.Line
	case r.Device == r.Name.Class(), r.Name == event.StateBegin, r.Name == event.StateEnd:
		return describeFields(r.Fields)
	default:
		return strings.TrimSpace(r.Device + " " + describeFields(r.Fields))
	}
}

func (t eventTable) addOutcome(clock, sequence span, o *report.Outcome) {
	t.add(append([]span{clock, sequence, plain("-> " + o.Rule)}, describeOutcome(o)...)...)
	for _, line := range o.Output {
		t.add(span{}, span{}, span{}, faint("|"), plain(line))
	}
}

func (t eventTable) clock(at time.Time) span { return faint(at.Local().Format(t.timeLayout)) }

func number(sequence uint64) span { return faint(strconv.FormatUint(sequence, 10)) }

func describeOutcome(o *report.Outcome) []span {
	colour := yellow
	switch o.Result {
	case report.Waiting, report.Running:
		colour = plain
	case report.Succeeded:
		colour = green
	case report.Failed, report.TimedOut, report.Dropped, report.Vetoed:
		colour = red
	}
	result, reason := string(o.Result), o.Reason
	if o.DurationUsec > 0 && o.Result != report.Skipped {
		result += " after " + roughly(time.Duration(o.DurationUsec)*time.Microsecond)
	}
	if reason == "" && o.ExitStatus != nil && *o.ExitStatus != 0 {
		reason = fmt.Sprintf("exit status %d", *o.ExitStatus)
	}
	if reason != "" {
		result += ":"
	}
	return []span{colour(result), plain(reason)}
}
