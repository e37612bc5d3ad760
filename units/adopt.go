package units

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

// A Leftover is an action that an earlier daemon started.
type Leftover struct {
	Rule    string
	Event   event.Name
	Process Process
	Started time.Time
	// Exited is set if only its status is left to collect.
	Exited bool
}

// Adopt sees a leftover to its end. It counts against the busy policy, limit
// and timeout of its rule, which is nil if there is none of that name any more.
func (s *Scheduler) Adopt(left Leftover, rule *rules.Rule) {
	standIn := &rules.Rule{Name: left.Rule, Plan: task.Plan{Steps: []task.Step{{Op: task.RunShell}}}}
	t := NewTask(rules.Match{Rule: standIn, Reading: &rules.Reading{Event: event.New(left.Event, "", nil)}})
	s.enlist(t)
	s.markRunning(t)
	t.run.process, t.Unit, t.started = left.Process, left.Process.Unit(), left.Started

	var timeLeft time.Duration
	if rule != nil && !left.Exited {
		standIn.Position, standIn.Plan.Timeout = rule.Position, rule.Plan.Timeout
		if rule.Plan.Timeout > 0 {
			timeLeft = max(rule.Plan.Timeout-time.Since(left.Started), 1)
		}
		if rule.Plan.Queue != nil {
			s.queues.running = append(s.queues.running, t)
		} else if rule.Plan.Busy != task.BusyDefault {
			s.busy[rule.ID()] = &busyRule{current: t}
		}
	}
	stop := t.run.ctx
	s.supervisors.Go(func() {
		supervise(s.ctx, stop, left.Process, timeLeft, func(exit Exit, cutShort error) {
			s.Loop.Post(func() { s.stepEnded(t, &standIn.Plan.Steps[0], exit, cutShort) })
		})
	})
}
