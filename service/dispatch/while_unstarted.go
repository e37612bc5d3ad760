package dispatch

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/units"
)

// maxStartPause is the longest wait after a start that has failed.
const maxStartPause = 5 * time.Minute

// A startPause spaces the tries of a while= rule whose action or undo= cannot start.
type startPause struct {
	// length doubles with each failure in a row.
	length time.Duration
	// timer is nil once the pause is over.
	timer  *loop.Timer
	reason string
}

// stateTaskNotStarted keeps an action due, or an undo= owed.
func (d *Dispatcher) stateTaskNotStarted(t *units.Task) {
	if undo := d.undoOf[t]; waits(undo) {
		d.Scheduler.End(undo, report.Cancelled, notRunReason)
	}
	s := d.stateRuleOf[t.Rule.ID()]
	switch {
	case s == nil || t.Rule.While == nil || t.Rule.While.Version != s.rule.While.Version:
	case t.Event().Name == event.StateEnd:
		d.pauseStarts(s, t.Reason)
		s.ranEarlier = true
	case s.last == t:
		d.pauseStarts(s, t.Reason)
		if s.next == nil {
			d.countDown(s, 0, false)
		}
	}
}

func (d *Dispatcher) pauseStarts(s *stateRule, reason string) {
	p := &s.pause
	p.timer.Stop()
	p.length, p.reason = min(max(2*p.length, retryInterval), maxStartPause), reason
	p.timer = d.loop.After(p.length, func() {
		p.timer = nil
		d.reviewStates(false)
	})
}

func (p *startPause) reset() {
	p.timer.Stop()
	*p = startPause{}
}

// RetryStarts ends the pauses, as what kept actions from starting has gone.
func (d *Dispatcher) RetryStarts() {
	for _, s := range d.stateRules {
		s.pause.reset()
	}
	d.reviewStates(false)
}
