package units

import (
	"slices"
	"time"
)

// BlockLimit is how long an action may hold others back before it is named.
const BlockLimit = 30 * time.Second

// BlockCure tells the owner of such an action what to do.
const BlockCure = "end its program; if that is meant to stay open, end the command with &, or else give the rule a timeout="

// blocking returns the running tasks that others wait for, and for how long they have.
func (s *Scheduler) blocking() map[*Task]time.Duration {
	found := map[*Task]time.Duration{}
	add := func(holder *Task, behind *backlog) {
		if holder.run != nil && behind != nil && behind.len() > 0 {
			found[holder] = max(found[holder], min(s.Loop.Since(holder.started), s.Loop.Since(behind.tasks[0].submitted)))
		}
	}
	for _, l := range s.lanes.byDevice {
		if holder := s.lanes.holder(l); holder != nil {
			add(holder, l.next())
		}
	}
	for _, b := range s.busy {
		add(b.current, &b.waiting)
	}
	return found
}

// Blockers names the rules whose action has held others back for BlockLimit, sorted.
func (s *Scheduler) Blockers() (names []string) {
	for t, held := range s.blocking() {
		if held >= BlockLimit {
			names = append(names, t.Rule.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// watchBlockers logs each such action once. Its timer runs only while a task waits.
func (s *Scheduler) watchBlockers(wait time.Duration) {
	if _, waiting := s.Load(); waiting == 0 || s.blockTimer != nil {
		return
	}
	s.blockTimer = s.Loop.After(wait, func() {
		next := BlockLimit
		for t, held := range s.blocking() {
			if held < BlockLimit {
				next = min(next, BlockLimit-held)
			} else if !t.run.blockLogged {
				t.run.blockLogged = true
				s.Log.Warn("an action has held others back for "+BlockLimit.String()+"; "+BlockCure, "rule", t.Rule.Name)
			}
		}
		s.blockTimer = nil
		s.watchBlockers(next)
	})
}
