package units

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

const (
	// maxBacklog bounds every line of waiting tasks. At the bound, the oldest
	// quarter gives way.
	maxBacklog = 4096
	// Comfortable is the length up to which a backlog loses nothing. A longer one
	// whose head has waited staleAfter is not going to catch up, and skips to
	// each device's newest events.
	Comfortable = 32
	staleAfter  = 30 * time.Second
)

// MergedReason explains the result of a task that gave way to a newer one.
const MergedReason = "a newer event of this rule runs instead"

// A backlog is a line of waiting tasks.
type backlog struct {
	tasks []*Task
	// overloaded is set from the first loss until the line has emptied.
	overloaded bool
}

func (b *backlog) len() int { return len(b.tasks) }

func (b *backlog) remove(t *Task) {
	if i := slices.Index(b.tasks, t); i == 0 {
		b.tasks[0], b.tasks = nil, b.tasks[1:]
	} else {
		b.tasks = slices.Delete(b.tasks, i, i+1)
	}
	if len(b.tasks) == 0 {
		*b = backlog{}
	}
	t.waitingIn = nil
}

// push adds a task at the end, or the front, and makes room if it must.
func (s *Scheduler) push(b *backlog, t *Task, front bool) {
	t.waitingIn = b
	if front {
		b.tasks = slices.Insert(b.tasks, 0, t)
	} else {
		b.tasks = append(b.tasks, t)
	}
	if b.len() > maxBacklog {
		const keep = maxBacklog * 3 / 4
		s.merge(b, b.len()-keep)
		// A storm of devices does not merge, and must not push out a power event.
		const reason = "too many actions were waiting"
		s.discard(b, b.len()-keep, report.Dropped, reason, (*Task).bulk)
		s.discard(b, b.len()-keep, report.Dropped, reason, func(*Task) bool { return true })
	}
}

// pop takes the next task to start.
func (s *Scheduler) pop(b *backlog) *Task {
	if b.len() > Comfortable && time.Since(b.tasks[0].submitted) > staleAfter {
		s.merge(b, b.len())
	}
	t := b.tasks[0]
	b.remove(t)
	return t
}

// merge ends up to limit old tasks whose rule waits again for a newer event of
// the same name and device.
func (s *Scheduler) merge(b *backlog, limit int) {
	type purpose struct {
		RuleDevice
		name event.Name
	}
	newest := map[purpose]uint64{}
	for _, t := range b.tasks {
		p := purpose{t.RuleDevice(), t.Event().Name}
		newest[p] = max(newest[p], t.number)
	}
	s.discard(b, limit, report.Merged, MergedReason, func(t *Task) bool {
		return t.number != newest[purpose{t.RuleDevice(), t.Event().Name}]
	})
}

// discard ends the first limit tasks that are expendable.
func (s *Scheduler) discard(b *backlog, limit int, result report.Result, reason string, expendable func(*Task) bool) {
	var gone []*Task
	b.tasks = slices.DeleteFunc(b.tasks, func(t *Task) bool {
		if len(gone) >= limit || t.run != nil || !expendable(t) {
			return false
		}
		gone = append(gone, t)
		return true
	})
	if len(gone) > 0 && !b.overloaded {
		b.overloaded = true
		s.Log.Warn("events come faster than their actions end, so older ones are left out; acpictl status counts them",
			"rule", gone[0].Rule.Name, "device", gone[0].Event().Device)
	}
	for _, t := range gone {
		t.waitingIn = nil
	}
	for _, t := range gone {
		s.End(t, result, reason)
	}
}
