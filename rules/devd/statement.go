package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// A statement is an attach, detach, nomatch or notify block. It is its rule's trigger.
type statement struct {
	rule       rules.Rule
	form       form
	priority   uint64
	tests      []test
	actions    []token
	vocabulary *vocabulary
}

func (s *statement) Matches(r *rules.Reading) bool {
	return form(r.Text[0]) == s.form && s.failedTest(r) == nil
}

func (s *statement) failedTest(r *rules.Reading) test {
	for _, t := range s.tests {
		if !t.passes(r) {
			return t
		}
	}
	return nil
}

// WhyNot explains the failure of the wording that passed the most tests.
func (s *statement) WhyNot(r *rules.Reading) string {
	reason := fmt.Sprintf("only %s statements see this event", form(r.Text[0]).keyword())
	mostPassed := -1
	for _, reading := range s.vocabulary.read(r.Event) {
		failed := s.failedTest(&reading)
		if passed := slices.Index(s.tests, failed); form(reading.Text[0]) == s.form && passed > mostPassed {
			reason, mostPassed = failed.whyNot(&reading), passed
		}
	}
	return reason
}

func (s *statement) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s %d {", s.form.keyword(), s.priority)
	for _, t := range s.tests {
		text.WriteString(" " + t.String() + ";")
	}
	return event.Printable(text.String() + " }")
}

func (s *statement) patternTests() (tests []*patternTest) {
	for _, t := range s.tests {
		if p, isPattern := t.(*patternTest); isPattern {
			tests = append(tests, p)
		}
	}
	return tests
}

// bind gives the statement its vocabulary, and the events of the wordings that it may match.
func (s *statement) bind(v *vocabulary, matched []*wording) {
	s.vocabulary, s.rule.Trigger = v, s
	// A statement without actions only outranks others, so it needs no source opened.
	if len(s.actions) == 0 {
		return
	}
	for _, w := range matched {
		if !slices.Contains(s.rule.Events, w.event) {
			s.rule.Events = append(s.rule.Events, w.event)
		}
		if w.threshold.Level > 0 {
			s.rule.Thresholds = append(s.rule.Thresholds, w.threshold)
		}
	}
	s.rule.Events = append(s.rule.Events, event.MessageDevd)
}
