package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// SavedStates tells the next daemon of this boot which while= rules' states hold.
type SavedStates struct {
	// Slept is the time asleep since boot, by which it notices a sleep between the two.
	Slept time.Duration
	Rules []savedState
}

type savedState struct {
	Rule    rules.ID
	Version string
	Ran     bool
	// Due is the uptime at which the action is to run, or 0.
	Due time.Duration
}

func (d *Dispatcher) saveStates() {
	if d.save == nil {
		return
	}
	saved := SavedStates{Slept: d.sleep.Slept()}
	for _, s := range d.stateRules {
		if s.holds {
			state := savedState{Rule: s.rule.ID(), Version: s.rule.While.Version, Ran: s.ran()}
			if s.next != nil {
				state.Due = max(s.next.due, 1)
			}
			saved.Rules = append(saved.Rules, state)
		}
	}
	d.save(saved)
}

// RestoreStates follows the first SetRules. A rule that has changed meanwhile counts as new.
func (d *Dispatcher) RestoreStates(saved SavedStates) {
	dues := map[*stateRule]time.Duration{}
	for _, state := range saved.Rules {
		if s := d.stateRuleOf[state.Rule]; s != nil && s.rule.While.Version == state.Version {
			s.holds, s.ranEarlier, dues[s] = true, state.Ran, state.Due
		}
	}
	for _, s := range d.stateRules {
		if due := dues[s]; due != 0 {
			d.countDown(s, due-d.uptime(), false)
		}
	}
	if d.sleep.SleptBeyond(saved.Slept) {
		d.startStatesOver()
	}
	d.saveStates()
}

// beginBoot forgets the states of an earlier boot. A rule with initial=yes is taken
// to have run, so that its undo= runs if its state does not hold.
func (d *Dispatcher) beginBoot() {
	for _, s := range d.stateRules {
		if s.holds {
			s.ranEarlier = false
			d.endState(s, "the machine has booted since")
		}
		s.ranEarlier = s.rule.Initial
	}
}

// reloadStates keeps the progress of each unchanged rule. For one that has changed
// or gone, the state ends.
func (d *Dispatcher) reloadStates() {
	before, byID := d.stateRules, d.stateRuleOf
	d.stateRules, d.stateRuleOf = nil, map[rules.ID]*stateRule{}
	for _, rule := range d.rules.All() {
		if rule.While == nil {
			continue
		}
		s := byID[rule.ID()]
		if s == nil || s.rule.While.Version != rule.While.Version {
			s = &stateRule{}
		}
		s.rule = rule
		d.stateRules, d.stateRuleOf[rule.ID()] = append(d.stateRules, s), s
	}
	for _, s := range slices.Backward(before) {
		if s.holds && d.stateRuleOf[s.rule.ID()] != s {
			d.endState(s, "the rule was changed or removed")
		}
	}
	d.reviewStates(false)
}

// matches is matchesOf for a task that the last daemon left of a while= rule.
func (s *stateRule) matches(ev *event.Event) []rules.Match {
	reading := &rules.Reading{Event: ev}
	switch {
	case ev.Name == event.StateBegin && s.holds:
		return []rules.Match{{Rule: s.rule, Reading: reading}}
	case ev.Name == event.StateEnd && s.rule.While.Undo != nil:
		return []rules.Match{{Rule: s.rule.While.Undo, Reading: reading}}
	default:
		return nil
	}
}

// noteResumed makes a task of the last daemon its rule's latest action, if it is one.
func (d *Dispatcher) noteResumed(t *units.Task) {
	if t.Event().Name == event.StateBegin {
		d.stateRuleOf[t.Rule.ID()].last = t
	}
}
