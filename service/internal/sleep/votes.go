package sleep

import "acpid-ng/units"

// A Vote is a task's part in a sleep, as it is handed to the next daemon.
type Vote struct {
	Verdict Verdict
	// SleptThrough is set if the machine has slept since the task's event.
	SleptThrough bool
}

// VoteOf returns what RestoreVote needs.
func (t *Tracker) VoteOf(unfinished *units.Task) Vote {
	return Vote{t.votes[unfinished].Verdict, t.sleptSince(unfinished)}
}

// RestoreVote gives a task the part that it had under the last daemon.
func (t *Tracker) RestoreVote(resumed *units.Task, vote Vote) {
	t.votes[resumed] = vote
	t.LimitDecision(resumed)
}

func (t *Tracker) setVerdict(of *units.Task, verdict Verdict) {
	vote := t.votes[of]
	vote.Verdict = verdict
	t.votes[of] = vote
}

// sleptSince reports whether the sleep that a task's event called for has
// happened by other means.
func (t *Tracker) sleptSince(waiting *units.Task) bool {
	t.NoticeWake()
	return waiting.Event().Sequence <= t.lastWake.lastEvent || t.votes[waiting].SleptThrough
}
