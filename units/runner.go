// Package units schedules the tasks that matching rules yield, and has a
// runner carry out their steps: units/systemd as transient units, or
// units/direct as child processes.
package units

import (
	"context"
	"errors"
	"syscall"
	"time"

	"acpid-ng/internal/task"
)

// KillGrace is the time between SIGTERM and SIGKILL for an action that must end.
const KillGrace = 2 * time.Second

// A Job is one step, ready to run.
type Job struct {
	// Rule and Event name the job in units and logs. ID is never used twice.
	Rule, Event, ID string
	// Token is that of its task, and Step what it was made from.
	Token string
	Step  *task.Step
	// Secret keeps all but those out of the log.
	Secret bool
	// Unit, if set, is an existing unit to start instead of Script.
	Unit   string
	Script string
	Args   []string
	Env    []string
	// ToolDir, if set, goes first on the PATH.
	ToolDir    string
	User       task.User
	Properties []task.Property
	Scheduling *task.Scheduling
	// Timeout is enforced by the scheduler. A runner may add a later one of its own.
	Timeout time.Duration
	// Bulk jobs yield to the others.
	Bulk bool
	// Replaceable jobs may be killed, with all that is in their unit.
	Replaceable bool
	// Addressable jobs are asked for their PID.
	Addressable bool

	record func(context.Context, *Place) error
}

// A Runner starts jobs. Any goroutine may call it.
type Runner interface {
	// Start starts a job once. After an error it has not run, unless the error
	// is ErrUncertain.
	Start(ctx context.Context, job *Job) (Process, error)
}

var (
	// ErrUncertain means that a job may have started, and must not be retried.
	ErrUncertain = errors.New("it is not known whether the action started")
	// ErrNotRun ends a process whose job never reached it.
	ErrNotRun = errors.New("the action had not started")
	// ErrNobody means that a job for the active user found none.
	ErrNobody = errors.New("nobody is logged in at the seat")
)

// A Process is a started job.
type Process interface {
	// Unit is the name of the job's unit, if it has one.
	Unit() string
	// PID is the main process, or 0.
	PID(ctx context.Context) int
	// Wait returns when the main process has exited, or ctx has ended.
	Wait(ctx context.Context) Exit
	// Signal reaches the main process and all its children.
	Signal(ctx context.Context, sig syscall.Signal)
	// Release forgets an exited job, and leaves its children running. Its end is on record by then.
	Release(ctx context.Context)
}

// Exit is how a job ended.
type Exit struct {
	// Status is the exit status, or 128 plus the signal that killed it.
	Status int
	// Err is set if there is no status to tell.
	Err error
	// Job is the job's ID, if its lines in the journal have that.
	Job string
}

// The statuses by which a shell says that it could not start a program.
const (
	StatusCannotRun = 126
	StatusNotFound  = 127
)

// Killed is the Exit of a process that died of a signal.
func Killed(sig syscall.Signal) Exit { return Exit{Status: 128 + int(sig)} }

// An Account is a user that jobs can run as.
type Account struct {
	Name string
	UID  uint32
	// Display is the X11 display of the user's session, if known.
	Display string
}

// FindAccount resolves a job's user at the moment that the job starts.
type FindAccount func(context.Context, task.User) (Account, error)
