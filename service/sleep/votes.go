package sleep

import (
	"acpid-ng/internal/event"
	"acpid-ng/units"
)

// A Vote is a task's part in a sleep, as it is handed to the next daemon.
type Vote struct {
	Verdict Verdict
	// SleptThrough is set if the machine has slept since the task's event.
	SleptThrough bool
}

// VoteOf returns what RestoreVote needs.
func (t *Tracker) VoteOf(unfinished *units.Task) Vote {
	vote := t.votes[unfinished]
	vote.SleptThrough = vote.SleptThrough || unfinished.Event().Sequence <= t.lastWake.lastEvent
	return vote
}

// VoteChanges grows whenever VoteOf or Slept may have a new answer.
func (t *Tracker) VoteChanges() uint64 { return t.voteChanges }

// RestoreVote gives a task the part that it had under the last daemon.
func (t *Tracker) RestoreVote(resumed *units.Task, vote Vote) {
	undecidedRequest := resumed.Event().Name == event.SleepRequest && resumed.Event().Origin != event.Injected && vote.Verdict == undecided
	switch {
	case undecidedRequest && t.request != nil:
		t.request.tasks = append(t.request.tasks, resumed)
	case undecidedRequest:
		// Its request is over, so a later failure is no veto.
		vote.Verdict = approved
	}
	t.votes[resumed] = vote
	t.LimitDecision(resumed)
}

func (t *Tracker) setVerdict(of *units.Task, verdict Verdict) {
	vote := t.votes[of]
	vote.Verdict = verdict
	t.votes[of] = vote
	t.voteChanges++
}

// sleptSince reports whether the sleep that a task's event called for has
// happened by other means.
func (t *Tracker) sleptSince(waiting *units.Task) bool {
	t.NoticeWake()
	return t.VoteOf(waiting).SleptThrough
}
