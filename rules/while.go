package rules

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// While is the part of a rule that runs on a state. The state is that all of the
// rule's When hold, and its Trigger matches no event.
type While struct {
	// Undo runs when the state ends, if the rule has run. It has the rule's ID, and may be nil.
	Undo *Rule
	// Version changes with any line of the rule but a comment.
	Version string
}

// StateDevice is the device of a while= rule's events. Each rule has one, and so a lane, of its own.
func (r *Rule) StateDevice() string { return "while/" + r.Name }

// explainState gives a while= rule's verdict. state is that after ev.
func (v *Verdict) explainState(ev *event.Event, state machine.State) {
	rule, reading := v.Rule, &Reading{Event: ev}
	v.Holds, v.Unmet = state.Sort(rule.When)
	begins := ev.Name == event.StateBegin || ev.Name == event.SleepResume || ev.Name == event.SleepCancel ||
		slices.ContainsFunc(v.Holds, func(c machine.Condition) bool { return c.MayFollow(ev.Name) })
	ends := len(v.Unmet) > 0 && !slices.ContainsFunc(v.Unmet, func(c machine.Condition) bool { return !c.Opposite().MayFollow(ev.Name) })
	v.Matched = begins || ends
	switch {
	case begins && len(v.Unmet) == 0:
		v.Runs, v.Commands = true, Match{rule, reading}.Commands()
	case ends && rule.While.Undo != nil:
		v.Runs, v.Undoes, v.Commands = true, true, Match{rule.While.Undo, reading}.Commands()
	case len(v.Unmet) == 0:
		v.Reason = "its state holds, but does not begin with this event"
	case len(v.Holds) == 0:
		v.Reason = "it needs " + machine.Join(v.Unmet)
	default:
		v.Reason = "it needs " + machine.Join(v.Unmet) + ", and has " + machine.Join(v.Holds)
	}
}
