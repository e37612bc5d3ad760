package acpid

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/ere"
)

// A trigger is a rule's on=, event= and match= lines, and those about keys. All of them must fit.
type trigger struct {
	// written holds the items of on=. It is empty for a plain event= rule.
	written []string
	// names is sorted.
	names      []event.Name
	thresholds []machine.Threshold
	pattern    *ere.Pattern
	fields     []fieldTest

	gesture event.Gesture
	repeat  repeating
	grab    bool
	// drops is set if the rule hides its events, and so also their gestures.
	drops bool
}

func (t *trigger) Matches(r *rules.Reading) bool {
	return t.listensFor(r.Event) && t.fitsStroke(r.Event) && (t.pattern == nil || t.pattern.Match(r.Text)) && t.failedTest(r.Event) == nil
}

func (t *trigger) byName() bool { return len(t.written) > 0 }

// listensFor reports whether the event is of a kind that the rule listens for.
func (t *trigger) listensFor(ev *event.Event) bool {
	if !t.byName() {
		return ev.Reaches(event.ByLine) || ev.Line != "" && (ev.Origin == event.Initial || t.drops && ev.Reaches(event.ByBinding))
	}
	if !ev.Reaches(event.ByName | event.ByBinding) {
		return false
	}
	_, named := slices.BinarySearch(t.names, ev.Name)
	return named || slices.ContainsFunc(t.thresholds, func(level machine.Threshold) bool { return level.CrossedBy(ev) })
}

func (t *trigger) failedTest(ev *event.Event) *fieldTest {
	for i := range t.fields {
		if test := &t.fields[i]; !test.passes(ev) {
			return test
		}
	}
	return nil
}

func (t *trigger) WhyNot(r *rules.Reading) string {
	if !t.listensFor(r.Event) {
		return t.whyNotListening(r.Event)
	}
	if !t.fitsStroke(r.Event) {
		return t.whyNotStroke(r.Event)
	}
	if test := t.failedTest(r.Event); test != nil {
		value, present := test.value(r.Event)
		if !present {
			return "the event has no field " + test.field
		}
		return fmt.Sprintf("%s is %s, which does not fit %s", test.field, quote(value), quotePattern(test.written))
	}
	if r.Text == "" {
		return "the event has no acpid line for event= to test"
	}
	return "the line does not fit " + quotePattern(t.pattern.String())
}

func (t *trigger) whyNotListening(ev *event.Event) string {
	switch {
	case !t.byName() && !ev.Gesture().Plain():
		return t.whyNotStroke(ev)
	case !t.byName():
		return "event= sees only acpid's lines; this event needs on=" + event.Printable(string(ev.Name))
	case !ev.Reaches(event.ByName) && slices.Contains(t.names, ev.Name):
		return "this line only repeats an event, so on= rules do not see it"
	case ev.Name.Private() && slices.Contains(t.names, eitherSide(ev.Name)):
		return "it gets such a press under the name " + string(eitherSide(ev.Name))
	default:
		return "it waits for " + strings.Join(t.written, ", ")
	}
}

// quotePattern shows a pattern's outer blanks, and leaves its backslashes single.
func quotePattern(source string) string { return `"` + event.Printable(source) + `"` }

func (t *trigger) String() string {
	var lines []string
	if t.byName() {
		lines = append(lines, "on="+strings.Join(t.written, ","))
	}
	if t.pattern != nil {
		lines = append(lines, "event="+t.pattern.String())
	}
	for _, test := range t.fields {
		lines = append(lines, "match="+test.field+" "+test.written)
	}
	return strings.Join(append(lines, t.keyLines()...), " ")
}

// events lists the names that on= stands for.
func (t *trigger) events() []event.Name {
	names := slices.Clip(t.names)
	for _, threshold := range t.thresholds {
		if !slices.Contains(names, threshold.Name()) {
			names = append(names, threshold.Name())
		}
	}
	return names
}
