// Package task describes what a rule does once it matches, in terms that no
// rule language owns: steps, and how they are queued and run.
package task

import (
	"time"

	"github.com/godbus/dbus/v5"
)

// A Plan is the part of a rule that the scheduler carries out.
type Plan struct {
	// Steps run one after another. With none, the rule only claims the event.
	Steps []Step
	// StopOnFailure ends the list at the first step that fails.
	StopOnFailure bool
	// MustApprove refuses a pending sleep request unless a step approves it.
	// Without it only a failure refuses.
	MustApprove bool

	Busy Busy
	// Timeout ends a step and all its children. Zero means none.
	Timeout time.Duration
	// User is a login name, ActiveUser, or empty for the daemon's own user.
	User       User
	Properties []Property
	// Scheduling, if set, is the CPU policy of the steps' processes.
	Scheduling *Scheduling
	// Env holds KEY=value pairs beyond those that every action gets.
	Env []string
	// Tools is a set of helper programs put first on the PATH.
	Tools Tools
	// Queue, if set, sends the task through the two priority queues instead
	// of its device's lane.
	Queue *Queueing
	// Mailbox, if set, gives each run a FIFO for messages. Its path is the
	// shell's last positional parameter.
	Mailbox *Mailbox
}

// Busy says what happens to a new task while the rule's last one is not done.
type Busy string

// Busy policies. With BusyDefault only the device's lane holds the task back.
const (
	BusyDefault Busy = ""
	BusyQueue   Busy = "queue"
	BusySkip    Busy = "skip"
	BusyReplace Busy = "replace"
)

// User says who runs the steps.
type User string

// ActiveUser is whoever is active on the seat when a step starts.
const ActiveUser User = "@active"

// A Property is a setting of a transient unit, as systemd takes it on the bus.
type Property struct {
	Name  string
	Value dbus.Variant
}

// WorkingDirectoryProperty names the property that sets the steps' folder.
const WorkingDirectoryProperty = "WorkingDirectory"

// Tools is a set of helper programs, all of them acpictl under another name.
type Tools string

// Tool sets.
const (
	NoTools      Tools = ""
	SleepTools   Tools = "sleep"
	MessageTools Tools = "message"
)

// Programs lists the names in the set.
func (t Tools) Programs() []string {
	switch t {
	case SleepTools:
		return []string{"apm", "zzz"}
	case MessageTools:
		return []string{"pwrsend"}
	default:
		return nil
	}
}

// Queueing places a task in the priority queues.
type Queueing struct {
	Priority Priority
	// First puts the task at the head of its queue.
	First bool
	// Always lets it in while the queues are stopped.
	Always bool
	// Limit caps the rule's simultaneous runs. Zero means none.
	Limit int
	// Attempts caps the tries to start. Zero means none.
	Attempts int
}

// Priority picks one of the two queues.
type Priority uint8

// Priorities.
const (
	// AsSent is High for an event whose priority field says so, else Normal.
	AsSent Priority = iota
	Normal
	High
)

// A Mailbox lets messages be sent to a running task, by address or by PID.
type Mailbox struct {
	Address string
	// Deaf discards the messages.
	Deaf bool
}

// Scheduling is a CPU scheduling policy and priority.
type Scheduling struct {
	Policy Policy
	// Priority is a nice value, or a real-time priority for FIFO and RoundRobin.
	// Highest and Lowest stand for the ends of the policy's range.
	Priority int
}

// Policy is one of Linux's SCHED_* numbers, or CurrentPolicy.
type Policy int

// Policies.
const (
	CurrentPolicy Policy = -1
	TimeSharing   Policy = 0
	FIFO          Policy = 1
	RoundRobin    Policy = 2
	Batch         Policy = 3
	Background    Policy = 5
)

// The most and the least important priority of any policy.
const (
	Highest = 1 << 30
	Lowest  = -Highest
)

// Realtime reports whether the policy has real-time priorities.
func (p Policy) Realtime() bool { return p == FIFO || p == RoundRobin }

// Resolve replaces CurrentPolicy, Highest and Lowest by what they stand for.
func (s Scheduling) Resolve(current Policy) Scheduling {
	if s.Policy == CurrentPolicy {
		s.Policy = current
	}
	highest, lowest := -20, 19
	if s.Policy.Realtime() {
		highest, lowest = 99, 1
	}
	switch s.Priority {
	case Highest:
		s.Priority = highest
	case Lowest:
		s.Priority = lowest
	}
	return s
}
