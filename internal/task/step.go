package task

import "acpid-ng/internal/text/shell"

// A Step is one thing to do. Exactly the fields of its Op are set.
type Step struct {
	Op Op
	// Source is the step as the user wrote it.
	Source string

	// Command is the script of RunShell, and Args its positional parameters:
	// each a fixed text or one of the event's variables.
	Command shell.Template
	Args    []shell.Part
	// Unit is what StartUnit starts.
	Unit string
	// Status belongs to Exit and AwaitEarlier. Nil means the last saved code.
	Status *int
	// Scheduling belongs to SetScheduling.
	Scheduling Scheduling
}

// Op is the kind of a step.
type Op uint8

const (
	// RunShell runs Command with /bin/sh.
	RunShell Op = iota
	// StartUnit starts an existing unit and waits for its start job.
	StartUnit
	// Reject refuses the pending sleep request, if there is one.
	Reject
	// Nothing succeeds at once.
	Nothing
	// AwaitEarlier cannot start until all tasks queued before it are done.
	AwaitEarlier
	// StopQueues keeps new tasks out of the priority queues.
	StopQueues
	// StartQueues undoes StopQueues.
	StartQueues
	// Terminate causes daemon.terminate. A second one ends the daemon with 3.
	Terminate
	// Exit ends the daemon with Status.
	Exit
	// LockMemory keeps the daemon's pages in RAM.
	LockMemory
	// UnlockMemory undoes LockMemory.
	UnlockMemory
	// SetScheduling sets the CPU policy of the daemon and of later queued tasks.
	SetScheduling
)

// IsCommand is false for a step that is built into the daemon.
func (s Step) IsCommand() bool { return s.Op == RunShell || s.Op == StartUnit }

// Describe returns the step as it would run with the given variables.
func (s *Step) Describe(value func(name string) string) string {
	if s.Op == RunShell {
		return s.Command.Expand(value).Display
	}
	return s.Source
}
