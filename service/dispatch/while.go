package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	// wakeHoldoff gives devices time to come back, and the user time to open the lid.
	wakeHoldoff = 10 * time.Second
	// endsSoon is the longest countdown that other rules wait for after a sleep.
	endsSoon = time.Minute
	// lidRetryDelay is the least time before a failed action of a rule that has taken the lid is tried again.
	lidRetryDelay = 30 * time.Second
	// staleLimit is how long an action that has not begun may outlast its state.
	staleLimit = 5 * time.Second
	// notRunReason is why an undo= is cancelled.
	notRunReason = "its action did not run"
)

// A stateRule is a while= rule, and how far it has come.
type stateRule struct {
	rule *rules.Rule
	// holds is the last judgement of its conditions.
	holds bool
	// last is the latest action submitted since the state began. ranEarlier stands for those before it.
	last       *units.Task
	ranEarlier bool
	// mayHaveRun is set from a start with a damaged record until the first judgement.
	// Whichever of the action and undo= fits the state is then taken to have run.
	mayHaveRun bool
	// next is the action that waits for its delay, or nil.
	next *countdown
	// undos are the undo= tasks that may not be over. undoOwed stands for those that an
	// earlier daemon had not begun.
	undos    []*units.Task
	undoOwed bool
	pause    startPause
	// replaced has the undo= tasks of the reload that brought this rule. Its action waits for them.
	replaced []*units.Task
}

// ran reports whether there is something to undo, or will be.
func (s *stateRule) ran() bool {
	return s.ranEarlier || (s.last != nil && s.last.Result != report.Skipped && s.last.Result != report.Dropped && !s.last.NeverStarted())
}

// owesUndo leaves out an undo= whose action waits too: the next daemon runs neither.
func (d *Dispatcher) owesUndo(s *stateRule) bool {
	needless := map[*units.Task]bool{}
	for action, undo := range d.undoOf {
		needless[undo] = waits(action)
	}
	return s.undoOwed || slices.ContainsFunc(s.undos, func(undo *units.Task) bool { return waits(undo) && !needless[undo] })
}

func waits(t *units.Task) bool      { return t != nil && t.Result == report.Waiting }
func finished(t *units.Task) bool   { return t.Result.Final() }
func unfinished(t *units.Task) bool { return t != nil && !finished(t) }

// unread reports whether one of the rule's feeds has yet to give its first reading.
func (d *Dispatcher) unread(rule *rules.Rule) bool {
	return slices.ContainsFunc(rule.When, d.tracker.Unread)
}

// reviewStates begins and ends the rules' states. justRead is set after a fresh reading of the supplies.
func (d *Dispatcher) reviewStates(justRead bool) {
	for _, s := range d.stateRules {
		if !d.started || d.unread(s.rule) {
			continue
		}
		if s.undoOwed {
			d.submitUndo(s)
		}
		condition, unmet := s.rule.Unmet(d.published)
		if s.mayHaveRun {
			s.ranEarlier = !unmet && !d.user.lacksSeat(s.rule)
			s.mayHaveRun = false
			d.saveStatesSoon()
		}
		mustEnd := s.holds || s.ranEarlier && s.pause.timer == nil
		switch {
		case unmet && mustEnd:
			d.endState(s, string(condition)+" no longer holds")
		case d.user.lacksSeat(s.rule):
			if mustEnd {
				d.endState(s, notAtSeat)
			}
		case !unmet && !s.holds:
			s.holds = true
			s.pause.reset()
			d.countDown(s, s.rule.Delay, justRead)
		case s.next != nil && s.next.overdue:
			d.tryAction(s, justRead)
		}
	}
}

// startStatesOver follows a wake-up or a cancelled sleep. One rule's sleeps must not keep
// another's delay from ending, as a lid rule's would a critical battery's. So a countdown starts
// over in full only once, and one that ends soon goes ahead of the rules that run again.
func (d *Dispatcher) startStatesOver(woke bool) {
	var again []*stateRule
	for _, s := range d.stateRules {
		switch c := s.next; {
		case waits(s.last):
			// That action has yet to begin, and so serves for the wake-up too.
		case c == nil && s.holds:
			again = append(again, s)
		case c == nil:
		case !c.interrupted:
			c.interrupted = true
			d.countDown(s, max(s.rule.Delay, wakeHoldoff), false)
		case woke:
			d.countDown(s, max(c.due-d.uptime(), wakeHoldoff), false)
		}
	}
	// The reading that has led to sleep.resume may have begun or ended states.
	d.reviewStates(false)
	holdoff := wakeHoldoff
	for _, s := range d.stateRules {
		if s.next != nil && s.next.due-d.uptime() <= endsSoon {
			holdoff = max(holdoff, s.next.due-d.uptime()+retryInterval)
		}
	}
	for _, s := range again {
		if s.holds {
			d.countDown(s, max(s.rule.Delay, holdoff), false)
		}
	}
}

// endState cancels what has not begun, and undoes what has.
func (d *Dispatcher) endState(s *stateRule, reason string) {
	ended := *s
	*s = stateRule{rule: s.rule, undos: s.undos, undoOwed: s.undoOwed, pause: s.pause}
	if c := ended.next; c != nil {
		c.timer.Stop()
		d.Scheduler.End(c.task, report.Cancelled, reason)
	}
	if s.rule.While.Undo != nil && ended.ran() {
		undo := d.submitUndo(s)
		if unfinished(ended.last) && !ended.ranEarlier {
			d.undoOf[ended.last] = undo
		}
	}
	d.saveStatesSoon()
	if waits(ended.last) {
		d.loop.After(staleLimit, func() {
			if undo := d.undoOf[ended.last]; waits(ended.last) && waits(undo) {
				d.Scheduler.End(undo, report.Cancelled, notRunReason)
			}
			if waits(ended.last) {
				d.Scheduler.End(ended.last, report.Cancelled, reason)
			}
		})
	}
}

func (d *Dispatcher) submitUndo(s *stateRule) *units.Task {
	undo := d.stateTask(s.rule.While.Undo, event.StateEnd, "")
	s.undos, s.undoOwed = append(slices.DeleteFunc(s.undos, finished), undo), false
	d.Scheduler.Submit(undo)
	return undo
}

// stateTaskBegan moves a task from the saved states to the saved tasks. It also finds
// the latest action that an earlier daemon left running.
func (d *Dispatcher) stateTaskBegan(t *units.Task) {
	if s := d.stateRuleOf[t.Rule.ID()]; s != nil {
		isLatest := s.last == nil || s.last.Event().Sequence < t.Event().Sequence
		if s.holds && isLatest && s.ranEarlier && t.Event().Name == event.StateBegin {
			s.last = t
		}
		d.saveStatesSoon()
	}
}

// stateTaskEnded lets the actions go on that have waited for this task.
func (d *Dispatcher) stateTaskEnded(t *units.Task) {
	if name := t.Event().Name; name != event.StateBegin && name != event.StateEnd {
		return
	}
	if t.NeverStarted() {
		d.stateTaskNotStarted(t)
	} else if s := d.stateRuleOf[t.Rule.ID()]; s != nil && t.Status != nil {
		s.pause.reset()
	}
	delete(d.undoOf, t)
	d.saveStatesSoon()
	// The scheduler is not yet done with the task.
	d.loop.After(0, func() {
		d.reviewStates(false)
		// logind would try again too. Giving up would leave a closed laptop awake.
		s := d.stateRuleOf[t.Rule.ID()]
		failed := t.Result == report.Failed || t.Result == report.TimedOut || t.Result == report.Dropped
		if s != nil && s.last == t && s.next == nil && failed && s.needsClosedLid() && len(s.rule.Claims) > 0 {
			d.countDown(s, max(s.rule.Delay, lidRetryDelay), false)
		}
	})
}

func (s *stateRule) needsClosedLid() bool { return slices.Contains(s.rule.When, machine.LidClosed) }

// stateTask makes a task and its entry in the history.
func (d *Dispatcher) stateTask(rule *rules.Rule, name event.Name, reason string) *units.Task {
	ev := event.New(name, rule.StateDevice(), d.stateFields(rule))
	t := units.NewTask(rules.Match{Rule: rule, Reading: &rules.Reading{Event: ev}})
	t.Reason = reason
	d.stamp(ev)
	d.record(entry{event: ev, tasks: []*units.Task{t}})
	return t
}

func (d *Dispatcher) stateFields(rule *rules.Rule) event.Fields {
	fields := d.tracker.Levels()
	holding, unmet := d.published.Sort(rule.When)
	if len(holding) > 0 {
		fields[event.FieldHolds] = machine.Join(holding)
	}
	if len(unmet) > 0 {
		fields[event.FieldUnmet] = machine.Join(unmet)
	}
	return fields
}

// StateRules reports on each while= rule, in the order of the rules.
func (d *Dispatcher) StateRules() []report.StateRule {
	reports := make([]report.StateRule, len(d.stateRules))
	for i, s := range d.stateRules {
		r := report.StateRule{Name: s.rule.Name, Phase: report.Inactive, Secret: s.rule.Secret}
		r.Holds, r.Unmet = d.published.Sort(s.rule.When)
		if s.last != nil {
			r.Result = s.last.Result
		}
		switch {
		case s.next != nil && s.next.overdue:
			r.Phase, r.Reason = report.Due, s.next.task.Reason
		case s.next != nil:
			r.Phase, r.RemainingUsec = report.CountingDown, max(s.next.due-d.uptime(), 0).Microseconds()
		case s.holds:
			r.Phase = report.Active
		case len(r.Unmet) == 0 && d.user.lacksSeat(s.rule):
			r.Reason = notAtSeat
		}
		reports[i] = r
	}
	return reports
}
