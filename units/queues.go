package units

import (
	"context"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/units/internal/queues"
)

// queueScheduler is the scheduler as pwraction's queues see it.
type queueScheduler struct{ *Scheduler }

func (s queueScheduler) Entry(t *Task) *queues.Entry { return t.entry }
func (s queueScheduler) Begin(t *Task)               { s.begin(t) }
func (s queueScheduler) Halted() bool                { return s.halted }
func (s queueScheduler) Emit(ev *event.Event)        { s.Observer.Emit(ev) }

func (s queueScheduler) Postpone(t *Task, reason string) { t.Result, t.Reason = report.Waiting, reason }

func (s queueScheduler) Exit(status int) {
	s.Halt()
	s.Observer.Exit(status)
}

// QueuesIdle reports whether the priority queues have nothing waiting or running.
func (s *Scheduler) QueuesIdle() bool { return s.queues.Idle() }

// QueuedFor reports whether the daemon.signal event that was just handled put
// a task in the priority queues.
func (s *Scheduler) QueuedFor(signal *event.Event) bool { return s.queues.QueuedFor(signal) }

// SweepMailboxes removes those of an earlier daemon that no task has taken over.
func (s *Scheduler) SweepMailboxes() { s.queues.SweepMailboxes() }

// Deliver writes a line to the running tasks that have the address, or it as
// their PID, and counts those that took it. It must not run on the loop.
func (s *Scheduler) Deliver(ctx context.Context, address, text string) (int, error) {
	return s.queues.Deliver(ctx, address, text)
}

// ScheduleThread applies a resolved scheduling to a thread; 0 is the caller's.
func ScheduleThread(id int, scheduling task.Scheduling) error {
	return queues.ScheduleThread(id, scheduling)
}
