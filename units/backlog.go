package units

import (
	"slices"
	"time"

	"acpid-ng/internal/report"
)

const (
	// maxBacklog bounds every backlog. At the bound, a quarter of its tasks are
	// merged or dropped, oldest first.
	maxBacklog = 4096
	// Comfortable is the length up to which a backlog loses nothing. A longer one
	// whose head has waited staleAfter is not going to catch up, and is merged
	// down to the newest of each event.
	Comfortable = 32
	staleAfter  = 30 * time.Second
)

// MergedReason explains the result of a task that gave way to a newer one.
const MergedReason = "a newer event of this rule runs instead"

const noRoomReason = "too many actions were waiting"

// A backlog is a bounded list of waiting tasks.
type backlog struct {
	s     *Scheduler
	tasks []*Task
	// overloaded is set from the first loss until the backlog has emptied.
	overloaded bool
}

func (b *backlog) len() int       { return len(b.tasks) }
func (b *backlog) Tasks() []*Task { return b.tasks }

func (b *backlog) remove(t *Task) {
	if i := slices.Index(b.tasks, t); i == 0 {
		b.tasks[0], b.tasks = nil, b.tasks[1:]
	} else {
		b.tasks = slices.Delete(b.tasks, i, i+1)
	}
	if len(b.tasks) == 0 {
		b.tasks, b.overloaded = nil, false
	}
	t.waitingIn = nil
}

// Push adds a task at the end, or the front, and makes room if it must.
func (b *backlog) Push(t *Task, front bool) {
	t.waitingIn = b
	if front {
		b.tasks = slices.Insert(b.tasks, 0, t)
	} else {
		b.tasks = append(b.tasks, t)
	}
	if b.len() > maxBacklog {
		const keep = maxBacklog * 3 / 4
		b.merge(b.len() - keep)
		// A storm of devices does not merge, and must not push out a power event.
		b.discard(b.len()-keep, report.Dropped, noRoomReason, (*Task).bulk)
		b.discard(b.len()-keep, report.Dropped, noRoomReason, func(*Task) bool { return true })
	}
}

// pop takes the next task to start. That is the first, unless a power event's has
// to overtake a flood that merging has not shortened.
func (b *backlog) pop() *Task {
	if b.stale() {
		b.merge(b.len())
	}
	t := b.tasks[0]
	if b.stale() {
		t = b.tasks[max(0, slices.IndexFunc(b.tasks, func(t *Task) bool { return !t.bulk() }))]
	}
	b.remove(t)
	return t
}

func (b *backlog) stale() bool {
	return b.len() > Comfortable && b.s.Loop.Since(b.tasks[0].submitted) > staleAfter
}

// merge ends up to limit old tasks whose rule waits again for the same event.
func (b *backlog) merge(limit int) {
	newest := map[MergeKey]uint64{}
	for _, t := range b.tasks {
		newest[t.MergeKey()] = max(newest[t.MergeKey()], t.number)
	}
	b.discard(limit, report.Merged, MergedReason, func(t *Task) bool { return t.number != newest[t.MergeKey()] })
}

// discard ends the first limit tasks that are expendable.
func (b *backlog) discard(limit int, result report.Result, reason string, expendable func(*Task) bool) {
	var gone []*Task
	b.tasks = slices.DeleteFunc(b.tasks, func(t *Task) bool {
		if len(gone) >= limit || t.run != nil || !expendable(t) {
			return false
		}
		gone, t.waitingIn = append(gone, t), nil
		return true
	})
	if len(gone) > 0 && !b.overloaded {
		b.overloaded = true
		b.s.Log.Warn("events come faster than their actions end, so older ones are left out; acpictl status counts them",
			"rule", gone[0].Rule.Name, "device", gone[0].Event().Device)
	}
	for _, t := range gone {
		b.s.End(t, result, reason)
	}
}
