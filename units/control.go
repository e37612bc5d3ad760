package units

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

// control carries out a step that acts on the daemon itself, at once.
func (s *Scheduler) control(t *Task, step *task.Step) Exit {
	q := &s.queues
	status := q.savedCode
	if step.Status != nil {
		status = *step.Status
	}
	switch step.Op {
	case task.Reject:
		s.Observer.Rejected(t)
	case task.AwaitEarlier:
		return Exit{Status: status}
	case task.StopQueues, task.StartQueues:
		q.stopped = step.Op == task.StopQueues
	case task.Terminate:
		if q.terminated {
			s.exit(secondTerminateStatus)
			break
		}
		q.terminated = true
		s.Observer.Emit(event.New(event.DaemonTerminate, "daemon", nil))
	case task.Exit:
		s.exit(status)
	case task.LockMemory:
		// Without MCL_ONFAULT, all that Go has merely reserved would become resident.
		return Exit{Err: os.NewSyscallError("mlockall", unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT))}
	case task.UnlockMemory:
		return Exit{Err: os.NewSyscallError("munlockall", unix.Munlockall())}
	case task.SetScheduling:
		scheduling := q.schedulingFor(&step.Scheduling)
		if err := scheduleDaemon(*scheduling); err != nil {
			return Exit{Err: err}
		}
		q.scheduling = scheduling
	case task.Nothing, task.RunShell, task.StartUnit:
	}
	return Exit{}
}

func (s *Scheduler) exit(status int) {
	s.halted = true
	s.Observer.Exit(status)
}

// schedulingFor resolves a task's own scheduling, or else gives the daemon's.
func (q *queues) schedulingFor(own *task.Scheduling) *task.Scheduling {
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
