package dispatch

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// A SleepOrder is what remains to be done about an action's wish to sleep.
type SleepOrder uint8

const (
	// Approved needs nothing more: a sleep is under way, or has been.
	Approved SleepOrder = iota
	// AskLogind means that logind must be asked.
	AskLogind
	// AskLogindAgain means that logind may still be winding up a vetoed sleep.
	AskLogindAgain
)

// WishSleep takes the wish of the action with the given token to sleep. Within
// a pending request that is its approval.
func (d *Dispatcher) WishSleep(token, kind string) SleepOrder {
	s := &d.sleep
	asker := "unknown"
	if t := d.Scheduler.Find(token); t != nil {
		asker = t.Rule.Name
		answersRequest := t.Event().Name == event.SleepRequest && t.Event().Origin != event.Injected && s.verdicts[t] != refused
		s.verdicts[t] = approved
		if s.pendingFor(t) && s.current != nil {
			s.current.kind = kind
		}
		// A request that is settled already, either way, stays so.
		if answersRequest || (t.Rule.Plan.MustApprove && s.sleptSince(t)) {
			s.allowIfAgreed()
			return Approved
		}
	}
	s.asked = &intent{kind, asker, time.Now()}
	if s.vetoed {
		return AskLogindAgain
	}
	return AskLogind
}

// sleptSince reports whether the sleep that a task's event called for has
// happened by other means.
func (s *sleep) sleptSince(t *units.Task) bool {
	s.noticeWake()
	return t.Event().Sequence <= s.lastBefore || s.sleptThrough[t]
}

// limitClaimed fails open for a lid or button that a rule has taken from logind
// in order to decide about sleep.
func (s *sleep) limitClaimed(t *units.Task) {
	ev := t.Event()
	if _, claimed := rules.ClaimFor(ev.Name); !claimed || !t.Rule.Plan.MustApprove {
		return
	}
	s.d.loop.After(vetoLimit, func() {
		reopened := ev.Name == event.LidClose && !s.d.published.LidClosed
		if t.Result.Final() || s.verdicts[t] != undecided || reopened || s.sleptSince(t) {
			return
		}
		s.warnOfSilence()
		s.verdicts[t], s.asked = approved, &intent{event.KindSuspend, t.Rule.Name, time.Now()}
		s.d.host.Suspend()
	})
}

func (s *sleep) warnOfSilence() {
	s.d.log.Warn("the rules gave no answer in time, so the machine sleeps", "limit", vetoLimit)
}

// WithdrawWish follows a request that logind did not take.
func (d *Dispatcher) WithdrawWish() { d.sleep.asked = nil }
