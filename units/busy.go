package units

import (
	"errors"
	"maps"
	"slices"

	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

var errReplaced = errors.New("a newer event of this rule replaced it")

// A busyRule lets one task of a rule at a time into the lanes. The others wait
// here, so that they hold back no other rule.
type busyRule struct {
	current *Task
	waiting backlog
}

func (s *Scheduler) markBusy(t *Task) {
	s.busy[t.Rule.ID()] = &busyRule{current: t, waiting: backlog{s: s}}
}

func (s *Scheduler) admitBusy(t *Task) {
	b := s.busy[t.Rule.ID()]
	if b == nil {
		s.markBusy(t)
		s.lanes.add(t)
		return
	}
	takesTurn := s.lanes.stuck(b.current) && !s.lanes.stuck(t)
	if t.plan().Busy == task.BusySkip && !takesTurn {
		s.End(t, report.Skipped, "the rule's last action is still running")
		return
	}
	var earlier []*Task
	if t.plan().Busy == task.BusyReplace {
		earlier = append(slices.Clone(b.waiting.tasks), b.current)
	}
	b.waiting.Push(t, false)
	for _, old := range earlier {
		if old.run != nil {
			old.run.replace()
		} else {
			s.End(old, report.Cancelled, errReplaced.Error())
		}
	}
	if takesTurn {
		s.passTurn(b)
	}
}

func (s *Scheduler) leaveBusy(t *Task) {
	b := s.busy[t.Rule.ID()]
	if b == nil || b.current != t {
		return
	}
	if b.waiting.len() == 0 {
		delete(s.busy, t.Rule.ID())
		return
	}
	b.current = b.waiting.pop()
	s.lanes.add(b.current)
	s.passTurn(b)
}

// passTurn keeps a task that is stuck in its lane from holding back its rule's tasks for other devices.
func (s *Scheduler) passTurn(b *busyRule) {
	stuck := b.current
	if stuck.waitingIn == nil || !s.lanes.stuck(stuck) {
		return
	}
	i := slices.IndexFunc(b.waiting.tasks, func(t *Task) bool { return !s.lanes.stuck(t) })
	if i < 0 {
		return
	}
	b.current = b.waiting.tasks[i]
	b.waiting.remove(b.current)
	stuck.waitingIn.remove(stuck)
	b.waiting.Push(stuck, true)
	s.lanes.add(b.current)
}

// passTurns follows a change in which lanes have a slow task.
func (s *Scheduler) passTurns() {
	oldestFirst := func(a, b *busyRule) int { return byNumber(a.current, b.current) }
	for _, b := range slices.SortedFunc(maps.Values(s.busy), oldestFirst) {
		s.passTurn(b)
	}
}
