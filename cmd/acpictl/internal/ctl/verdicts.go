package ctl

import (
	"cmp"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/service/timeline/related"
)

// explainState leaves out the rules that run on events.
func explainState(set *rules.Set, state machine.State) *explanation {
	e := explain(&related.Question{Event: event.New(event.StateBegin, "", event.Fields{}), Rules: set, State: state})
	e.Rules = slices.DeleteFunc(e.Rules, func(r explainedRule) bool { return len(r.Holds)+len(r.Unmet) == 0 })
	return e
}

// explain tries the rules on the event, and on all that the daemon sends with it.
func explain(q *related.Question) *explanation {
	ev, set := q.Event, q.Rules
	e := &explanation{
		Event: explainedEvent{Name: ev.Name, Device: ev.Device, Line: ev.Line, Fields: ev.Fields},
		State: q.State, Related: []explainedEvent{}, Problems: neverNull(set.Problems),
	}
	verdicts := set.Explain(ev, q.State)
	if second := q.SecondLine(); second != nil {
		e.Event.SecondLine = second.Line
		for i, v := range set.Explain(second, q.State) {
			verdicts[i] = combine(verdicts[i], v)
		}
	}
	// causes names, for each rule, the related events that its verdict rests on.
	causes := make([][]string, len(verdicts))
	for _, other := range q.Events() {
		told := explainedEvent{Name: other.Name, Device: other.Device, Line: other.Line, Fields: other.Fields, When: other.When}
		matters := false
		for i, v := range set.Explain(other.Event, q.State.Following(other.Event)) {
			switch best := &verdicts[i]; {
			case v.Rule.While != nil:
				// Its state begins once, with the named event.
				continue
			case v.Runs && best.Runs && other.Always:
				if len(causes[i]) == 0 {
					causes[i] = []string{string(ev.Name)}
				}
				best.Commands, causes[i] = append(best.Commands, v.Commands...), append(causes[i], told.label())
			case improves(v, *best), !best.Matched && len(causes[i]) == 0 && awaits(v.Rule, other.Event) && !awaits(v.Rule, ev):
				*best, causes[i] = v, []string{told.label()}
			default:
				continue
			}
			matters = matters || v.Matched
		}
		if matters {
			e.Related = append(e.Related, told)
		}
	}
	e.Rules = make([]explainedRule, len(verdicts))
	for i, v := range verdicts {
		if e.Rules[i] = explainRule(v); v.Matched {
			e.Rules[i].For = causes[i]
		}
	}
	return e
}

// combine gives a rule's verdict on both lines of a press. As in the daemon,
// the very same command runs once.
func combine(first, second rules.Verdict) rules.Verdict {
	switch {
	case first.Runs && second.Runs && !slices.Equal(first.Commands, second.Commands):
		first.Commands = append(first.Commands, second.Commands...)
	case improves(second, first):
		return second
	}
	return first
}

func improves(v, on rules.Verdict) bool { return v.Runs && !on.Runs || v.Matched && !on.Matched }

// awaits reports whether ev is of a kind that the rule names. The reason that it gives for such an event says most.
func awaits(rule *rules.Rule, ev *event.Event) bool {
	var gesture event.Gesture
	if len(rule.Bindings) > 0 {
		gesture = rule.Bindings[0].Gesture
	}
	return slices.Contains(rule.Events, ev.Name) && gesture == ev.Gesture() && ev.Fields[event.FieldThreshold] == ""
}

// label tells a related event from the others.
func (e *explainedEvent) label() string {
	for _, key := range []string{event.FieldThreshold, event.FieldHold, event.FieldTaps, event.FieldName} {
		if value := e.Fields[key]; value != "" {
			return string(e.Name) + " " + describeFields(event.Fields{key: value})
		}
	}
	if kind := event.KindOf(e.Name); e.Line == kind.Line {
		return string(e.Name)
	}
	return cmp.Or(e.Line, string(e.Name))
}
