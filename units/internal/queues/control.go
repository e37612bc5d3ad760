package queues

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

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
	case task.LockMemory:
		// Without MCL_ONFAULT, all that Go has merely reserved would become resident.
		err = os.NewSyscallError("mlockall", unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT))
	case task.UnlockMemory:
		err = os.NewSyscallError("munlockall", unix.Munlockall())
	case task.SetScheduling:
		scheduling := q.SchedulingFor(&step.Scheduling)
		if err = scheduleDaemon(*scheduling); err == nil {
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

// scheduleDaemon goes through all threads, as Linux schedules each by itself.
func scheduleDaemon(scheduling task.Scheduling) error {
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		return fmt.Errorf("cannot list the daemon's threads: %w", err)
	}
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		if err := ScheduleThread(id, scheduling); err != nil && !errors.Is(err, unix.ESRCH) {
			return err
		}
	}
	return nil
}

// ScheduleThread applies a resolved scheduling to a thread; 0 is the caller's.
func ScheduleThread(id int, scheduling task.Scheduling) error {
	attr := unix.SchedAttr{Policy: uint32(scheduling.Policy)}
	if scheduling.Policy.Realtime() {
		attr.Priority = uint32(scheduling.Priority)
	} else {
		attr.Nice = int32(scheduling.Priority)
	}
	return os.NewSyscallError("sched_setattr", unix.SchedSetAttr(id, &attr, 0))
}
