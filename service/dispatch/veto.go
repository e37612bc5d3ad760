package dispatch

import (
	"fmt"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// vetoLimit is how long the rules may think before the machine sleeps anyway.
const vetoLimit = 30 * time.Second

// A request is a sleep that waits for the rules' answer.
type request struct {
	event *event.Event
	// tasks is complete once dispatched is set.
	tasks      []*units.Task
	dispatched bool
	timer      *loop.Timer
	answer     func(allowed bool, reason string)
}

// A verdict is what a task has said about sleeping. The first one counts.
type verdict uint8

const (
	undecided verdict = iota
	approved
	refused
)

// AskSleep fires sleep.request, and calls answer once.
func (d *Dispatcher) AskSleep(answer func(allowed bool, reason string)) {
	s := &d.sleep
	if s.request != nil {
		s.allow("a newer request took its place")
	}
	if s.current == nil {
		s.begin()
	}
	r := &request{event: s.event(event.SleepRequest), answer: answer}
	r.timer = d.loop.After(vetoLimit, func() {
		s.warnOfSilence()
		s.allow("the rules gave no answer in time")
	})
	s.request = r
	r.tasks, r.dispatched = d.dispatch(r.event), true
	s.allowIfAgreed()
}

func (s *sleep) pendingFor(t *units.Task) bool {
	return s.request != nil && s.request.event == t.Event()
}

func (s *sleep) settle(allowed bool, reason string) {
	r := s.request
	s.request, s.vetoed = nil, !allowed && s.announced
	r.timer.Stop()
	r.answer(allowed, reason)
}

// allow also speaks for the tasks still running, whose later failure is no veto.
func (s *sleep) allow(reason string) {
	for _, t := range s.request.tasks {
		if !t.Result.Final() {
			s.verdicts[t] = approved
		}
	}
	s.settle(true, reason)
}

func (s *sleep) allowIfAgreed() {
	r := s.request
	if r != nil && r.dispatched && !slices.ContainsFunc(r.tasks, func(t *units.Task) bool {
		return !t.Result.Final() && s.verdicts[t] != approved
	}) {
		s.allow("no rule objects")
	}
}

// refuse says why the machine stays awake, and vetoes the request if t has one.
func (s *sleep) refuse(t *units.Task, reason string) {
	s.verdicts[t] = refused
	s.d.log.Info("the machine stays awake", "rule", t.Rule.Name, "event", string(t.Event().Name), "reason", reason)
	if s.pendingFor(t) {
		s.settle(false, fmt.Sprintf("rule %s vetoed the sleep: %s", t.Rule.Name, reason))
		if !s.announced {
			s.current = nil
		}
	}
}

const rejectReason = "the rule rejects the request"

func (s *sleep) rejected(t *units.Task) {
	if s.verdicts[t] == undecided && (t.Rule.Plan.MustApprove || s.pendingFor(t)) {
		s.refuse(t, rejectReason)
	}
}

// objection says why a task that has ended is against sleeping, if it is. One
// that hung, or never ran, is not: nothing but a rule's own word keeps the
// machine awake.
func (s *sleep) objection(t *units.Task) string {
	plan := &t.Rule.Plan
	startedUnit := t.Unit != "" && plan.Steps[0].Op == task.StartUnit
	switch {
	case !plan.MustApprove && !s.pendingFor(t):
		return ""
	case t.Result == report.Failed && (t.Status != nil || startedUnit):
		return t.Reason
	case t.Result == report.Succeeded && plan.MustApprove:
		return "its commands ended without asking to sleep"
	default:
		return ""
	}
}

func (s *sleep) finished(t *units.Task) {
	if s.verdicts[t] == refused && t.Reason == "" {
		t.Reason = rejectReason
	} else if reason := s.objection(t); s.verdicts[t] == undecided && reason != "" {
		s.refuse(t, reason)
		t.Reason = reason
	}
	if s.verdicts[t] == refused {
		t.Result = report.Vetoed
	}
	delete(s.verdicts, t)
	delete(s.sleptThrough, t)
	s.allowIfAgreed()
	if slices.Contains(s.preparing, t) {
		s.updateHold()
	}
}
