package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	// lidHoldoff is logind's: firmware may report a closed lid at boot, and docks appear late.
	lidHoldoff = 30 * time.Second
	// wakeHoldoff gives devices time to come back, and the user time to open the lid.
	wakeHoldoff = 10 * time.Second
	// retryInterval is how often an action that is due looks whether its obstacle has gone.
	retryInterval = 5 * time.Second
	// maxSleepRetries keeps a sleep that never ends from holding an action back for ever.
	maxSleepRetries = int(3 * time.Minute / retryInterval)
)

// A stateRule is a while= rule, and how far it has come.
type stateRule struct {
	rule *rules.Rule
	// holds is the last judgement of its conditions.
	holds bool
	// last is the latest action submitted since the state began. ranEarlier stands for those before it.
	last       *units.Task
	ranEarlier bool
	// next is the action that waits for its delay, or nil.
	next *countdown
}

// A countdown is a state's action that has not been submitted.
type countdown struct {
	task *units.Task
	// due is an uptime.
	due   time.Duration
	timer *loop.Timer
	// overdue is set once something other than the delay holds it back.
	overdue bool
	retries int
}

// ran reports whether there is something to undo.
func (s *stateRule) ran() bool {
	return s.ranEarlier || (s.last != nil && s.last.Result != report.Skipped && s.last.Result != report.Dropped)
}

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
		switch condition, unmet := s.rule.Unmet(d.published); {
		case unmet && (s.holds || s.ranEarlier):
			d.endState(s, string(condition)+" no longer holds")
		case !unmet && !s.holds:
			s.holds = true
			d.countDown(s, s.rule.Delay, justRead)
		case s.next != nil && s.next.overdue:
			d.tryAction(s, justRead)
		}
	}
}

// startStatesOver follows a wake-up or a cancelled sleep.
func (d *Dispatcher) startStatesOver() {
	for _, s := range d.stateRules {
		if s.holds {
			d.countDown(s, max(s.rule.Delay, wakeHoldoff), false)
		}
	}
}

// countDown runs the action after wait. A countdown that is under way starts again.
func (d *Dispatcher) countDown(s *stateRule, wait time.Duration, justRead bool) {
	now := d.uptime()
	if slices.Contains(s.rule.When, machine.LidClosed) {
		wait = max(wait, lidHoldoff-now)
	}
	var t *units.Task
	if s.next != nil {
		t = s.next.task
		s.next.timer.Stop()
		t.Reason = countingDown(wait)
	} else {
		t = d.stateTask(s.rule, event.StateBegin, countingDown(wait))
	}
	s.next = &countdown{task: t, due: now + wait}
	if wait > 0 {
		s.next.timer = d.loop.After(wait, func() { d.tryAction(s, false) })
	} else {
		d.tryAction(s, justRead)
	}
	if s.next != nil {
		d.saveStates()
	}
}

func countingDown(wait time.Duration) string {
	if wait <= 0 {
		return ""
	}
	return "counting down from " + wait.Round(100*time.Millisecond).String()
}

// tryAction submits the action that is due, or has it tried again.
func (d *Dispatcher) tryAction(s *stateRule, justRead bool) {
	c := s.next
	c.timer.Stop()
	retry := func(reason string, after time.Duration, asRead bool) {
		c.overdue, c.task.Reason = true, reason
		c.timer = d.loop.After(after, func() {
			c.retries++
			d.tryAction(s, asRead)
		})
	}
	// One false reading must not power the machine off, so a delayed level needs a second.
	confirms := s.rule.Delay > 0 && d.tracker.HasSupplies() &&
		slices.ContainsFunc(s.rule.When, func(c machine.Condition) bool { return c.IsComparison() && c.Source().Supplies })
	switch {
	case !d.started || d.unread(s.rule):
		retry("the state is still being read", retryInterval, false)
	case d.Locked():
		c.retries = 0
		retry("the lock file "+d.lockFile.Path()+" exists", retryInterval, false)
	case s.last != nil && !s.last.Result.Final():
		c.retries = 0
		retry("its last action is still running", retryInterval, false)
	case d.sleep.UnderWay() && c.retries < maxSleepRetries:
		retry("a sleep is under way", retryInterval, false)
	case !justRead && (confirms || d.conditionsInDoubt(s.rule)):
		d.host.RereadSupplies()
		retry("the power supplies are being read", readingLimit, !confirms)
	default:
		// The action gets today's levels, not those from before the delay.
		current := *c.task.Event()
		current.Fields = d.stateFields(s.rule)
		c.task.Reading, c.task.Reason = &rules.Reading{Event: &current}, ""
		s.ranEarlier, s.last, s.next = s.ran(), c.task, nil
		// Saved first, so that a crash cannot make it run twice.
		d.saveStates()
		d.Scheduler.Submit(c.task)
	}
}

// endState cancels what has not begun, and undoes what has.
func (d *Dispatcher) endState(s *stateRule, reason string) {
	ended := *s
	*s = stateRule{rule: s.rule}
	d.saveStates()
	if c := ended.next; c != nil {
		c.timer.Stop()
		d.Scheduler.End(c.task, report.Cancelled, reason)
	}
	if undo := s.rule.While.Undo; undo != nil && ended.ran() {
		d.Scheduler.Submit(d.stateTask(undo, event.StateEnd, ""))
	} else if undo == nil && ended.last != nil && ended.last.Result == report.Waiting {
		d.Scheduler.End(ended.last, report.Cancelled, reason)
	}
}

// stateTask makes a task and its entry in the history. Each rule has a device, and so a lane, of its own.
func (d *Dispatcher) stateTask(rule *rules.Rule, name event.Name, reason string) *units.Task {
	ev := event.New(name, "while/"+rule.Name, d.stateFields(rule))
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
		r := report.StateRule{Name: s.rule.Name, Phase: report.Inactive}
		r.Holds, r.Unmet = d.published.Sort(s.rule.When)
		switch {
		case s.next != nil && s.next.overdue:
			r.Phase, r.Reason = report.Due, s.next.task.Reason
		case s.next != nil:
			r.Phase, r.RemainingUsec = report.CountingDown, max(s.next.due-d.uptime(), 0).Microseconds()
		case s.holds:
			r.Phase = report.Active
		}
		reports[i] = r
	}
	return reports
}
