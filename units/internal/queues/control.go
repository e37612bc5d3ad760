package queues

import (
	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
)

// secondTerminateStatus is the daemon's exit status when told twice to terminate.
const secondTerminateStatus = 3

// Control carries out a built-in command, at once. Only AwaitEarlier has a
// status other than 0, and that is no failure.
func (q *Queues[T]) Control(step *task.Step) (status int, err error) {
	code := q.savedCode
	if step.Status != nil {
		code = *step.Status
	}
	switch step.Op {
	case task.AwaitEarlier:
		status = code
	case task.StopQueues, task.StartQueues:
		q.stopped = step.Op == task.StopQueues
	case task.Terminate:
		if q.terminated {
			q.Scheduler.Exit(secondTerminateStatus)
			break
		}
		q.terminated = true
		q.Scheduler.Emit(event.New(event.DaemonTerminate, "daemon", nil))
	case task.Exit:
		q.Scheduler.Exit(code)
	case task.LockMemory, task.UnlockMemory:
		err = q.System.LockMemory(step.Op == task.LockMemory)
	case task.SetScheduling:
		scheduling := q.SchedulingFor(&step.Scheduling)
		if err = q.System.Schedule(*scheduling); err == nil {
			q.scheduling = scheduling
		}
	}
	return status, err
}

// SchedulingFor resolves a task's own scheduling, or else gives the daemon's.
func (q *Queues[T]) SchedulingFor(own *task.Scheduling) *task.Scheduling {
	if own == nil {
		return q.scheduling
	}
	current := task.TimeSharing
	if q.scheduling != nil {
		current = q.scheduling.Policy
	}
	return new(own.Resolve(current))
}
