package rules

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
)

// prefix matches the readings that start with it.
type prefix string

func (p prefix) Matches(r *Reading) bool { return strings.HasPrefix(r.Text, string(p)) }
func (p prefix) WhyNot(*Reading) string  { return "wants " + string(p) }
func (p prefix) String() string          { return string(p) }

// readWords gives one reading for each word of the line.
func readWords(ev *event.Event) []Reading {
	var readings []Reading
	for word := range strings.FieldsSeq(ev.Line) {
		readings = append(readings, Reading{Event: ev, Text: word})
	}
	return readings
}

func echoRule(name string, trigger prefix) *Rule {
	command := shell.NewTemplate(shell.Part{Text: name + " "}, shell.Part{Var: WholeText})
	return &Rule{Name: name, Position: Position{File: name}, Trigger: trigger, Plan: task.Plan{Steps: []task.Step{{Command: command}}}}
}

func rankedBook(ranking ...*Rule) *Book {
	return &Book{Language: "one", Read: readWords, Rules: ranking, Ranking: ranking}
}

func TestMatchGoesByBookThenReadingThenRule(t *testing.T) {
	set := NewLoader(nil).Finish(
		&Book{Read: readWords, Rules: []*Rule{echoRule("y", "y"), echoRule("any", "")}},
		&Book{Language: "empty"},
		rankedBook(echoRule("first", "x"), echoRule("rest", "")),
	)
	var got []string
	for _, m := range set.Match(&event.Event{Line: "x y"}) {
		got = append(got, m.Commands()...)
	}
	if diff := cmp.Diff([]string{"any x", "y y", "any y", "first x", "rest y"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestExplain(t *testing.T) {
	drop, boot, docked := echoRule("drop", "x"), echoRule("boot", "x"), echoRule("docked", "x")
	drop.Drop, drop.Plan, drop.When = true, task.Plan{}, []machine.Condition{machine.OnBattery}
	boot.Initial = InitialAll
	docked.When = []machine.Condition{machine.Docked}
	set := NewLoader(nil).Finish(
		&Book{Language: "all", Read: readWords, Rules: []*Rule{boot, docked, echoRule("other", "y"), drop}},
		rankedBook(echoRule("high", "x"), echoRule("low", "x")),
	)
	const (
		undocked = "matched: it needs docked, and the state is undocked"
		dropped  = "matched: rule drop drops the event"
		outrank  = "matched: outranked by high (high)"
		notBoot  = "it does not ask for the state at boot"
	)
	for name, c := range map[string]struct {
		ev    event.Event
		state machine.State
		want  []string
	}{
		"plain": {event.Event{Line: "x1 x2"}, machine.Plain(), []string{
			"runs: boot x1; boot x2", undocked, "wants y", "matched: it needs battery, and the state is ac", "runs: high x1; high x2", outrank,
		}},
		"dropped": {event.Event{Line: "x"}, machine.State{}, []string{dropped, undocked, "wants y", "runs: ", dropped, outrank}},
		"initial": {event.Event{Line: "x", Origin: event.Initial}, machine.State{}, []string{"runs: boot x", notBoot, notBoot, notBoot, notBoot, notBoot}},
	} {
		var got []string
		for _, v := range set.Explain(&c.ev, c.state) {
			switch {
			case v.Runs:
				got = append(got, "runs: "+strings.Join(v.Commands, "; "))
			case v.Matched:
				got = append(got, "matched: "+v.Reason)
			default:
				got = append(got, v.Reason)
			}
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
	if got := set.Explain(&event.Event{}, machine.Plain())[0].Reason; got != "all rules do not see this event" {
		t.Errorf("with no reading: %q", got)
	}
}
