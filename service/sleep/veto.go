package sleep

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	// vetoLimit is how long the rules may take before the machine sleeps anyway.
	vetoLimit    = 30 * time.Second
	rejectReason = "the rule rejects the request"
	secretReason = "the rule is secret; acpictl history as root shows why"
)

// A request is a sleep that waits for the rules' answer.
type request struct {
	event *event.Event
	// tasks is complete once dispatched is set.
	tasks      []*units.Task
	dispatched bool
	timer      *loop.Timer
	saved      *SavedRequest
	// answer is nil from a restart or the loss of the bus until the caller asks again.
	answer func(allowed bool, reason string)
}

// A Verdict is what a task has said about sleeping. The first one counts.
// The numbers are saved with the task.
type Verdict uint8

const (
	undecided Verdict = iota
	approved
	refused
)

// Request fires sleep.request, and calls answer once.
func (t *Tracker) Request(answer func(allowed bool, reason string)) {
	if t.request.awaitsCaller() {
		t.resumeRequest(answer)
		return
	}
	t.Allow("a newer request took its place")
	if !t.current.MayFreeze() {
		t.begin(Preparing, "")
		t.inspectBefore()
	}
	t.current.Request = &SavedRequest{Deadline: t.loop.Now().Add(vetoLimit)}
	t.system.Changed(t.current)
	q := t.openRequest(t.current)
	q.answer = answer
	q.tasks, q.dispatched = t.daemon.Dispatch(q.event), true
	t.allowIfAgreed()
}

// openRequest makes a sleep's request the pending one, until its deadline at most.
func (t *Tracker) openRequest(r *Record) *request {
	q := &request{event: r.event(event.SleepRequest), saved: r.Request}
	q.timer = t.loop.After(min(q.saved.Deadline.Sub(t.loop.Now()), vetoLimit), func() {
		t.log.Warn("the rules gave no answer in time, so the machine sleeps", "limit", vetoLimit)
		t.Allow("the rules gave no answer in time")
	})
	t.request = q
	return q
}

func (t *Tracker) pendingFor(asked *units.Task) bool {
	q := t.request
	return q != nil && (q.event == asked.Event() || slices.Contains(q.tasks, asked))
}

func (t *Tracker) answer(allowed bool, reason string) {
	q := t.request
	t.request = nil
	q.timer.Stop()
	if !allowed {
		t.lastVeto = reason
	}
	if r := t.current; r != nil {
		r.Vetoed, r.Request = !allowed, nil
		if t.startTiming(); r.Vetoed && !r.MayFreeze() {
			t.conclude(r)
		}
	}
	if q.answer != nil {
		q.answer(allowed, reason)
	}
}

// Allow answers a pending request with yes. Its tasks that still run count as having
// approved, so that a later failure of theirs is not reported as a veto.
func (t *Tracker) Allow(reason string) {
	if t.request == nil {
		return
	}
	for _, asked := range t.request.tasks {
		if !asked.Result.Final() {
			t.setVerdict(asked, approved)
		}
	}
	t.answer(true, reason)
}

func (t *Tracker) allowIfAgreed() {
	q := t.request
	if q != nil && q.dispatched && !slices.ContainsFunc(q.tasks, func(asked *units.Task) bool {
		return !asked.Result.Final() && t.votes[asked].Verdict != approved
	}) {
		t.Allow("no rule objects")
	}
}

// refuse says why the machine stays awake, and vetoes the request if the task has one.
func (t *Tracker) refuse(by *units.Task, reason string) {
	t.setVerdict(by, refused)
	// The answer, too, reaches the log and any user. Only a unit's failure names a part of the rule.
	if by.Rule.Secret && startedUnit(by) {
		reason = secretReason
	}
	t.log.Info("the machine stays awake", "rule", by.Rule.Name, "event", string(by.Event().Name), "reason", reason)
	if !t.pendingFor(by) {
		return
	}
	veto := fmt.Sprintf("rule %s vetoed the sleep: %s", by.Rule.Name, reason)
	if q := t.request; q.awaitsCaller() {
		q.saved.Veto = cmp.Or(q.saved.Veto, veto)
		t.system.Changed(t.current)
	} else {
		t.answer(false, veto)
	}
}

// Rejected takes a task's Reject step.
func (t *Tracker) Rejected(by *units.Task) {
	if t.votes[by].Verdict == undecided && t.decides(by) {
		t.refuse(by, rejectReason)
	}
}

// decides reports whether a task has a say in a sleep.
func (t *Tracker) decides(asked *units.Task) bool {
	return asked.Rule.Plan.MustApprove || t.pendingFor(asked)
}

func startedUnit(asked *units.Task) bool {
	return asked.Unit != "" && asked.Rule.Plan.Steps[0].Op == task.StartUnit
}

// objection says why a task that has ended is against sleeping, if it is. One
// that hung, never ran or lacks its program is not, so that a fault cannot keep the machine awake.
func (t *Tracker) objection(ended *units.Task) string {
	plan := &ended.Rule.Plan
	switch {
	case !t.decides(ended), ended.LacksProgram():
		return ""
	case ended.Result == report.Failed && (ended.Status != nil || startedUnit(ended)):
		return ended.Reason
	case ended.Result == report.Succeeded && plan.MustApprove:
		return "its commands ended without asking to sleep"
	default:
		return ""
	}
}

// Finished takes the end of any task, and changes its result if that is a veto.
func (t *Tracker) Finished(ended *units.Task) {
	if verdict := t.votes[ended].Verdict; verdict == refused && ended.Reason == "" {
		ended.Reason = rejectReason
	} else if reason := t.objection(ended); verdict == undecided && reason != "" {
		t.refuse(ended, reason)
		ended.Reason = reason
	}
	if t.votes[ended].Verdict == refused {
		ended.Result = report.Vetoed
	}
	if t.decides(ended) || ended.Event().Name == event.SleepRequest {
		t.noteMissingProgram(ended)
	}
	if ended.Result == report.Failed || ended.Result == report.TimedOut {
		t.sleepIfUndecided(ended)
	}
	if t.pendingFor(ended) && t.votes[ended].Verdict != refused {
		t.saveAgreed(ended)
	}
	delete(t.votes, ended)
	t.allowIfAgreed()
	if t.current != nil && slices.Contains(t.current.preparing, ended) {
		t.updateHold()
	}
}

// noteMissingProgram keeps a rule's name for the status, until the rule next runs.
func (t *Tracker) noteMissingProgram(ended *units.Task) {
	if ended.LacksProgram() && t.votes[ended].Verdict == undecided {
		t.lacksProgram[ended.Rule.Name] = true
		t.log.Warn("a rule's program is missing or cannot be run, so the rule does not stop the sleep", "rule", ended.Rule.Name)
	} else if ended.Result != report.Skipped {
		delete(t.lacksProgram, ended.Rule.Name)
	}
}

// LackPrograms names the rules of a set whose program could not be run when they were last asked about a sleep.
func (t *Tracker) LackPrograms(set *rules.Set) (names []string) {
	for _, rule := range set.All() {
		if t.lacksProgram[rule.Name] {
			names = append(names, rule.Name)
		}
	}
	return names
}
