package sleep

import (
	"errors"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/power"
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

func (a *actionRequest) current(now time.Time) bool {
	return a != nil && now.Sub(a.at) < logindPatience
}

// fits takes systemd's kind, if known. To systemd a standby is a suspend.
func (a *actionRequest) fits(kind string) bool {
	return kind == "" || kind == a.kind || kind == event.KindSuspend && a.kind == event.KindStandby
}

const (
	// logind may be busy with a vetoed sleep for up to vetoedSleepLimit, and is asked again meanwhile.
	vetoedSleepLimit = 15 * time.Second
	askAgainInterval = 100 * time.Millisecond
)

// Ask takes a task's call for a sleep, and calls done once logind has agreed or refused. Within
// a pending request the call is the task's approval. The task is nil if the caller is none of ours.
func (t *Tracker) Ask(by *units.Task, kind string, done func(error)) {
	rule := "unknown"
	if by != nil {
		if t.approve(by, kind) {
			done(nil)
			return
		}
		rule = by.Rule.Name
	}
	t.asked = &actionRequest{kind: kind, by: rule, at: t.loop.Now()}
	if r := t.current; r.MayFreeze() && r.Vetoed {
		t.askAfterVeto(t.loop.Now().Add(vetoedSleepLimit), done)
	} else {
		t.askLogind(done)
	}
}

// askLogind asks for a suspend. If logind is busy with another sleep, that one serves.
func (t *Tracker) askLogind(done func(error)) {
	t.daemon.Suspend(func(err error) {
		if err != nil {
			t.asked = nil
		}
		if errors.Is(err, power.ErrBusy) {
			err = nil
		}
		done(err)
	})
}

// askAfterVeto asks until logind is done with the vetoed sleep, or the machine has slept after all.
func (t *Tracker) askAfterVeto(deadline time.Time, done func(error)) {
	slept := t.daemon.Slept()
	t.daemon.Suspend(func(err error) {
		if !errors.Is(err, power.ErrBusy) || !t.loop.Now().Before(deadline) {
			if err != nil {
				t.asked = nil
			}
			done(err)
			return
		}
		t.loop.After(askAgainInterval, func() {
			if t.SleptBeyond(slept) {
				t.asked = nil
				done(nil)
			} else {
				t.askAfterVeto(deadline, done)
			}
		})
	})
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
	t.asked = &actionRequest{kind: event.KindSuspend, by: deciding.Rule.Name, at: t.loop.Now()}
	t.askLogind(func(err error) {
		if err != nil {
			t.log.Error("cannot put the machine to sleep", "error", err)
		}
	})
}
