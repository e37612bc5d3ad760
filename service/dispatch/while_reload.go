package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// SavedStates tells the next daemon of this boot how far the while= rules have come, and of the last wake-up.
type SavedStates struct {
	// Slept is the time asleep since boot, by which it notices a sleep between the two.
	Slept time.Duration
	Rules []savedState
	Wake  savedWake `json:",omitzero"`
	// InDoubt is set if a later version may have been lost.
	InDoubt bool `json:"-"`
}

type savedState struct {
	Rule    rules.ID
	Version string
	Holds   bool
	// Ran is set if an action has begun since the state did, and UndoOwed while an undo= waits.
	Ran, UndoOwed bool
	// Due is the uptime at which the action is to run, or 0.
	Due          time.Duration
	LevelInDoubt bool
	// Interrupted is as in countdown.
	Interrupted bool `json:",omitempty"`
}

// saveStatesSoon saves at the end of the loop's turn.
func (d *Dispatcher) saveStatesSoon() { d.statesChanged = true }

func (d *Dispatcher) saveStates() {
	saved := SavedStates{Slept: d.sleep.Slept(), Wake: d.saveWake()}
	for _, s := range d.stateRules {
		state := savedState{Rule: s.rule.ID(), Version: s.rule.While.Version, Holds: s.holds}
		state.Ran = s.ranEarlier || (s.ran() && !waits(s.last))
		state.UndoOwed = d.owesUndo(s)
		if waits(s.last) {
			state.Due = 1
		} else if s.next != nil {
			state.Due, state.LevelInDoubt, state.Interrupted = max(s.next.due, 1), s.next.levelInDoubt, s.next.interrupted
		}
		if state.Holds || state.Ran || state.UndoOwed {
			saved.Rules = append(saved.Rules, state)
		}
	}
	d.save(saved)
}

// RestoreStates follows the first SetRules. A rule that has changed meanwhile counts as new.
func (d *Dispatcher) RestoreStates(saved SavedStates) {
	d.restoreWake(saved.Wake)
	kept := map[*stateRule]savedState{}
	for _, state := range saved.Rules {
		if s := d.stateRuleOf[state.Rule]; s != nil && s.rule.While.Version == state.Version {
			s.holds, s.ranEarlier, s.undoOwed, kept[s] = state.Holds, state.Ran, state.UndoOwed, state
		}
	}
	for _, s := range d.stateRules {
		switch state := kept[s]; {
		case saved.InDoubt && state.Due <= d.uptime():
			s.holds, s.ranEarlier, s.undoOwed, s.mayHaveRun = true, false, false, true
		case state.Due != 0:
			// Before FinishStartup no action is submitted, so the countdown is still there.
			d.countDown(s, state.Due-d.uptime(), false)
			s.next.levelInDoubt, s.next.interrupted = state.LevelInDoubt, state.Interrupted
		}
	}
	if !saved.InDoubt && d.sleep.SleptBeyond(saved.Slept) {
		d.startStatesOver(true)
	}
	d.saveStatesSoon()
}

// beginBoot forgets the states of an earlier boot. A rule with initial=yes is taken
// to have run, so that its undo= runs if its state does not hold.
func (d *Dispatcher) beginBoot() {
	for _, s := range d.stateRules {
		if s.ranEarlier, s.undoOwed = false, false; s.holds {
			d.endState(s, "the machine has booted since")
		}
		s.ranEarlier = s.rule.Initial == rules.InitialAll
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
	var undoing []*units.Task
	for _, s := range slices.Backward(before) {
		if d.stateRuleOf[s.rule.ID()] == s {
			continue
		}
		undoing = append(undoing, s.replaced...)
		if s.holds || s.ranEarlier {
			d.endState(s, "the rule was changed or removed")
		}
		undoing = append(undoing, s.undos...)
	}
	undoing = slices.DeleteFunc(undoing, finished)
	for _, s := range d.stateRules {
		if byID[s.rule.ID()] != s {
			s.replaced = undoing
		}
	}
	d.reviewStates(false)
}

// matches is matchesOf for a while= rule's task that the last daemon left running.
func (s *stateRule) matches(ev *event.Event) []rules.Match {
	reading := &rules.Reading{Event: ev}
	switch {
	case ev.Name == event.StateBegin && (s.holds || s.undoOwed):
		return []rules.Match{{Rule: s.rule, Reading: reading}}
	case ev.Name == event.StateEnd && s.rule.While.Undo != nil:
		return []rules.Match{{Rule: s.rule.While.Undo, Reading: reading}}
	default:
		return nil
	}
}
