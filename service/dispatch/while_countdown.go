package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	// lidHoldoff is logind's: firmware may report a closed lid at boot, and docks appear late.
	lidHoldoff = 30 * time.Second
	// retryInterval is how often an action that is due looks whether its obstacle has gone.
	retryInterval = 5 * time.Second
	// maxRetries keeps a sleep or an undo= that never ends from holding an action back for ever.
	// It is a count, since on some machines the clock runs on through a sleep.
	maxRetries = int(3 * time.Minute / retryInterval)
)

// A countdown is a state's action that has not been submitted.
type countdown struct {
	task *units.Task
	// due is an uptime.
	due   time.Duration
	timer *loop.Timer
	// interrupted is set once a sleep has made it start over.
	interrupted bool
	// levelInDoubt is set if a level held only by hysteresis when the delay ended.
	levelInDoubt bool
	// overdue is set while something other than the delay holds it back. That is the
	// task's Reason, and retries counts the tries that it has failed.
	overdue bool
	retries int
}

// countDown runs the action after wait. A countdown that is under way starts again.
func (d *Dispatcher) countDown(s *stateRule, wait time.Duration, justRead bool) {
	now, reason := d.uptime(), ""
	if s.needsClosedLid() {
		wait = max(wait, lidHoldoff-now)
	}
	if wait > 0 {
		reason = "counting down from " + wait.Round(100*time.Millisecond).String()
	}
	if s.next == nil {
		s.next = &countdown{task: d.stateTask(s.rule, event.StateBegin, reason)}
	}
	c := s.next
	c.timer.Stop()
	c.timer, c.due, c.overdue, c.task.Reason = nil, now+wait, false, reason
	if wait > 0 {
		d.postponed(c.task)
		c.timer = d.loop.After(wait, func() { d.tryAction(s, false) })
	} else {
		d.tryAction(s, justRead)
	}
	d.saveStatesSoon()
}

// tryAction submits the action that is due, or has it tried again.
func (d *Dispatcher) tryAction(s *stateRule, justRead bool) {
	c := s.next
	// One false reading must not power the machine off. So at the end of a delay, each level must be
	// past its amount without hysteresis, and the battery's must come from a new reading.
	_, inDoubt := s.rule.Unmet(d.published.Exact())
	confirms := s.rule.Delay > 0 && d.tracker.HasSupplies() &&
		slices.ContainsFunc(s.rule.When, func(c machine.Condition) bool { return c.IsComparison() && c.Source().Supplies })
	switch patient := !c.overdue || c.retries < maxRetries; {
	case !d.started || d.unread(s.rule):
		d.retry(s, "the state is still being read", retryInterval, false)
	case inDoubt && s.rule.Delay > 0:
		c.timer.Stop()
		c.timer, c.overdue, c.levelInDoubt = nil, true, true
		d.setReason(c, "the level has gone back a little")
		d.saveStatesSoon()
	case c.levelInDoubt:
		c.levelInDoubt = false
		d.countDown(s, s.rule.Delay, false)
	case d.Locked():
		d.retry(s, "the lock file "+d.lockFile.Path()+" exists", retryInterval, false)
		c.retries = 0
	case s.pause.timer != nil:
		d.retry(s, s.pause.reason, retryInterval, false)
		c.retries = 0
	case unfinished(s.last):
		d.retry(s, "its last action is still running", retryInterval, false)
		c.retries = 0
	case patient && slices.ContainsFunc(s.replaced, unfinished):
		d.retry(s, "the undo= of a changed or removed rule is still running", retryInterval, false)
	case patient && d.sleep.UnderWay():
		d.retry(s, "a sleep is under way", retryInterval, false)
	case !justRead && (confirms || d.conditionsInDoubt(s.rule)):
		d.host.RereadSupplies()
		d.retry(s, "the power supplies are being read", readingLimit, !confirms)
	default:
		c.timer.Stop()
		// The action gets today's levels, not those from before the delay.
		current := *c.task.Event()
		current.Fields = d.stateFields(s.rule)
		c.task.Reading, c.task.Reason = &rules.Reading{Event: &current}, ""
		s.ranEarlier, s.last, s.next, s.replaced = s.ran(), c.task, nil, nil
		d.Scheduler.Submit(c.task)
	}
}

// retry calls tryAction after a while. A timer that already runs for the same reason goes on.
func (d *Dispatcher) retry(s *stateRule, reason string, after time.Duration, asRead bool) {
	c := s.next
	if c.overdue && c.timer != nil && c.task.Reason == reason {
		return
	}
	if !c.overdue {
		c.retries = 0
	}
	c.timer.Stop()
	c.overdue = true
	d.setReason(c, reason)
	c.timer = d.loop.After(after, func() {
		c.timer, c.retries = nil, c.retries+1
		d.tryAction(s, asRead)
	})
}

func (d *Dispatcher) setReason(c *countdown, reason string) {
	if c.task.Reason != reason {
		c.task.Reason = reason
		d.postponed(c.task)
	}
}
