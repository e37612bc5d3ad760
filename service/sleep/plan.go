package sleep

import (
	"cmp"
	"errors"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/units"
)

// Plan takes the notice of a sleep that acpictl power is about to ask for. The task may
// be nil. It reports whether the plan only answers a request, as in Ask.
func (t *Tracker) Plan(plan report.SleepPlan, by *units.Task, user string) (answersRequest bool) {
	askedBy := event.UserPrefix + user
	switch {
	case by == nil && plan.Privileged:
		askedBy = cmp.Or(plan.Rule, askedBy)
	case by == nil:
	case plan.Privileged && t.approve(by, plan.Kind):
		return true
	case !plan.Privileged && by.Event().Name == event.SleepRequest && by.Event().Origin != event.Injected:
		// The caller may be any user, and so must not overrule the action's veto.
		return true
	default:
		askedBy = by.Rule.Name
	}
	// An ordinary user does not get the credit for root's sleep.
	if plan.Privileged || !t.asked.current(t.loop.Now()) || t.asked.unprivileged {
		t.asked = &actionRequest{kind: plan.Kind, by: askedBy, at: t.loop.Now(), caller: plan.Caller, unprivileged: !plan.Privileged}
	}
	return false
}

// Prepare announces the caller's planned sleep in logind's place. It calls prepared
// once the sleep.prepare actions have ended.
func (t *Tracker) Prepare(caller string, prepared func()) error {
	if t.current.MayFreeze() {
		return errors.New("another sleep is under way")
	}
	if t.asked == nil || t.asked.caller != caller {
		return errors.New("no sleep is planned; call PlanSleep first")
	}
	r := t.begin(Preparing, t.asked.kind)
	r.Preparer, r.prepared = caller, prepared
	// The caller may die before it starts the job.
	t.loop.After(logindPatience, func() {
		if r == t.current {
			t.cancelUnstarted(caller)
		}
	})
	t.announce(r)
	return nil
}

// EndPlan forgets the caller's plan, and returns why the latest sleep was vetoed, if it was.
func (t *Tracker) EndPlan(caller string) (veto string) {
	if t.asked != nil && t.asked.caller == caller {
		t.asked = nil
	}
	t.cancelUnstarted(caller)
	return t.lastVeto
}

func (t *Tracker) cancelUnstarted(preparer string) {
	if r := t.current; r != nil && r.Preparer == preparer && r.Job == NoJob {
		t.End()
	}
}

// TaskOf returns the task that a plan comes from, or nil. Any user can set a variable,
// so an ordinary one is believed only if that rule runs as a user.
func TaskOf(plan report.SleepPlan, scheduler *units.Scheduler) *units.Task {
	if by := scheduler.Find(plan.Token); by != nil && plan.Privileged {
		return by
	}
	for _, candidate := range slices.Backward(scheduler.Unfinished()) {
		if candidate.Result == report.Running && candidate.Rule.Name == plan.Rule && (plan.Privileged || candidate.Rule.Plan.User != "") {
			return candidate
		}
	}
	return nil
}
