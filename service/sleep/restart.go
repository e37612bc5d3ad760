package sleep

import (
	"slices"
	"time"

	"acpid-ng/rules"
	"acpid-ng/units"
)

// A SavedRequest is how far the rules have come with a request. The caller asks the
// next daemon again, which goes on from here.
type SavedRequest struct {
	Deadline time.Time
	// Agreed are the rules that have had their turn, and do not object.
	Agreed []rules.ID
	// Veto is the reason of one that came before the caller had asked again.
	Veto string
}

// RestoreRequest takes up the request that the last daemon left unanswered, if there is one.
// Call it before any RestoreVote, and Restore in the same turn of the loop.
func (t *Tracker) RestoreRequest(r *Record) {
	if r != nil && r.Request != nil {
		t.openRequest(r)
	}
}

// CallerLost keeps the pending request open until its caller asks again, as a restart does.
func (t *Tracker) CallerLost() {
	if q := t.request; q != nil {
		q.answer, q.dispatched = nil, false
	}
}

// awaitsCaller reports whether q has lost its caller, who has not yet asked again.
func (q *request) awaitsCaller() bool { return q != nil && q.answer == nil }

// resumeRequest runs only the rules whose tasks had not begun, or have been lost.
func (t *Tracker) resumeRequest(answer func(allowed bool, reason string)) {
	q := t.request
	q.answer = answer
	if q.saved.Veto != "" {
		t.answer(false, q.saved.Veto)
		return
	}
	asked := slices.Clone(q.saved.Agreed)
	for _, resumed := range q.tasks {
		asked = append(asked, resumed.Rule.ID())
	}
	q.tasks = append(q.tasks, t.daemon.RunOtherRules(q.event, asked)...)
	q.dispatched = true
	t.allowIfAgreed()
}

// saveAgreed tells the next daemon not to ask a task's rule again.
func (t *Tracker) saveAgreed(agreed *units.Task) {
	saved := t.request.saved
	if !slices.Contains(saved.Agreed, agreed.Rule.ID()) {
		saved.Agreed = append(saved.Agreed, agreed.Rule.ID())
		t.system.Changed(t.current)
	}
}
