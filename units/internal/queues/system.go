package queues

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/task"
)

// A System carries out the built-in commands that change the daemon's process.
type System interface {
	LockMemory(locked bool) error
	Schedule(task.Scheduling) error
}

// OwnProcess is the System that changes this process.
type OwnProcess struct{}

// LockMemory keeps the pages in RAM, or lets them go.
func (OwnProcess) LockMemory(locked bool) error {
	if !locked {
		return os.NewSyscallError("munlockall", unix.Munlockall())
	}
	// Without MCL_ONFAULT, all that Go has merely reserved would become resident.
	return os.NewSyscallError("mlockall", unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT))
}

// Schedule goes through all threads, as Linux schedules each by itself.
func (OwnProcess) Schedule(scheduling task.Scheduling) error {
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
