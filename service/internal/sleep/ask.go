package sleep

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// An actionRequest is a call for a sleep by zzz, apm or acpictl power.
type actionRequest struct {
	kind, by string
	at       time.Time
	// These are set only for a plan.
	caller       string
	unprivileged bool
}

func (a *actionRequest) current() bool { return a != nil && time.Since(a.at) < logindPatience }

// fits takes systemd's kind, if known. To systemd a standby is a suspend.
func (a *actionRequest) fits(kind string) bool {
	return kind == "" || kind == a.kind || kind == event.KindSuspend && a.kind == event.KindStandby
}

// An Order says what the caller of Ask must do next.
type Order uint8

// Orders.
const (
	// Approved needs nothing more: a sleep is under way, or has been.
	Approved Order = iota
	AskLogind
	// AskLogindAgain means that logind may still be busy with a vetoed sleep.
	AskLogindAgain
)

// Ask takes a task's call for a sleep. Within a pending request that is its
// approval. The task is nil if the caller is none of ours.
func (t *Tracker) Ask(by *units.Task, kind string) Order {
	rule := "unknown"
	if by != nil {
		if t.approve(by, kind) {
			return Approved
		}
		rule = by.Rule.Name
	}
	t.asked = &actionRequest{kind: kind, by: rule, at: time.Now()}
	if r := t.current; r.MayFreeze() && r.Vetoed {
		return AskLogindAgain
	}
	return AskLogind
}

// approve counts a task as being for a sleep. It reports whether that is all, because asking
// logind now would cause a second sleep, or undo another rule's veto.
func (t *Tracker) approve(by *units.Task, kind string) (suffices bool) {
	ev := by.Event()
	answersRequest := ev.Name == event.SleepRequest && ev.Origin != event.Injected && t.votes[by].Verdict != refused
	t.setVerdict(by, approved)
	if t.pendingFor(by) {
		t.saveAgreed(by)
	}
	if r := t.current; t.pendingFor(by) && r != nil && !event.Hibernates(r.Kind) && !event.Hibernates(kind) {
		r.Kind = kind
	}
	if suffices = answersRequest || (by.Rule.Plan.MustApprove && t.sleptSince(by)); suffices {
		t.allowIfAgreed()
	}
	return suffices
}

// Withdraw follows an Ask that logind did not take.
func (t *Tracker) Withdraw() { t.asked = nil }

// standsInForLogind reports whether a task's rule has taken the lid or a button from logind in order to decide about sleep.
func standsInForLogind(deciding *units.Task) bool {
	_, claimed := rules.ClaimFor(deciding.Event().Name)
	return claimed && deciding.Rule.Plan.MustApprove
}

// LimitDecision makes the machine sleep if a task that stands in for logind gives no verdict in time.
func (t *Tracker) LimitDecision(deciding *units.Task) {
	if !standsInForLogind(deciding) {
		return
	}
	t.loop.After(vetoLimit, func() {
		if !deciding.Result.Final() {
			t.sleepIfUndecided(deciding)
		}
	})
}

// sleepIfUndecided does what logind would have done, for a task that stands in for it and has hung or could not run.
func (t *Tracker) sleepIfUndecided(deciding *units.Task) {
	reopened := deciding.Event().Name == event.LidClose && !t.daemon.State().LidClosed
	if !standsInForLogind(deciding) || t.votes[deciding].Verdict != undecided || reopened || t.sleptSince(deciding) {
		return
	}
	t.log.Warn("a rule has not decided about the sleep, so the machine sleeps", "rule", deciding.Rule.Name)
	t.setVerdict(deciding, approved)
	t.asked = &actionRequest{kind: event.KindSuspend, by: deciding.Rule.Name, at: time.Now()}
	t.daemon.Suspend()
}
