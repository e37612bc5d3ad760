package rules

import (
	"fmt"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// Dropper returns the rule among matches that hides the event, if any.
func Dropper(matches []Match, state machine.State) *Rule {
	for _, m := range matches {
		if _, unmet := m.Rule.Unmet(state); m.Rule.Drop && !unmet {
			return m.Rule
		}
	}
	return nil
}

// UnmetReason says why a rule with an unmet condition does not run.
func UnmetReason(c machine.Condition) string {
	if c.Negated() || c.Opposite().Negated() {
		return fmt.Sprintf("it needs %s, which does not hold", c)
	}
	return fmt.Sprintf("it needs %s, and the state is %s", c, c.Opposite())
}

// A Verdict says what one rule would do about an event.
type Verdict struct {
	Language Language
	Rule     *Rule
	// Matched is set if the trigger fits, even where the rule does not run.
	Matched bool
	Runs    bool
	// Commands are set if the rule runs, Reason if it does not.
	Commands []string
	Reason   string
	// These are set for a while= rule. With Undoes, Commands are those of its undo=.
	Holds, Unmet []machine.Condition
	Undoes       bool
}

// Explain gives every rule's verdict on an event. It runs nothing.
func (s *Set) Explain(ev *event.Event, state machine.State) []Verdict {
	matches := s.Match(ev)
	dropper := Dropper(matches, state)
	matchesOf := map[*Rule][]Match{}
	for _, m := range matches {
		matchesOf[m.Rule] = append(matchesOf[m.Rule], m)
	}
	var verdicts []Verdict
	for _, book := range s.Books {
		if len(book.Rules) == 0 {
			continue
		}
		readings := book.Read(ev)
		for _, rule := range book.Rules {
			v := Verdict{Language: book.Language, Rule: rule, Matched: true}
			condition, unmet := rule.Unmet(state)
			switch {
			case rule.While != nil:
				v.explainState(ev, state)
			case len(matchesOf[rule]) == 0:
				v.Matched, v.Reason = book.whyNot(rule, readings)
			case unmet:
				v.Reason = UnmetReason(condition)
			case dropper != nil && dropper != rule:
				v.Reason = "rule " + dropper.Name + " drops the event"
			default:
				v.Runs = true
				for _, m := range matchesOf[rule] {
					v.Commands = append(v.Commands, m.Commands()...)
				}
			}
			verdicts = append(verdicts, v)
		}
	}
	return verdicts
}

func (b *Book) whyNot(rule *Rule, readings []Reading) (matched bool, reason string) {
	if len(readings) == 0 {
		return false, fmt.Sprintf("%s rules do not see this event", b.Language)
	}
	if !rule.Sees(readings[0].Event) {
		return false, "it does not ask for the state at boot"
	}
	fitting := slices.IndexFunc(readings, func(r Reading) bool { return rule.Trigger.Matches(&r) })
	if fitting < 0 {
		return false, rule.Trigger.WhyNot(&readings[0])
	}
	winner := b.winner(readings, fitting).Rule
	reason = fmt.Sprintf("outranked by %s (%s)", winner.Name, winner.Position)
	if winner.Refused {
		reason += ", which has an error and runs nothing"
	}
	return true, reason
}
