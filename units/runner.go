// Package units schedules the tasks that matching rules yield, and has a
// runner carry out their steps: units/systemd as transient units, or
// units/direct as child processes.
package units

import (
	"context"
	"errors"
	"os"
	"os/user"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

// Shell runs every script.
const Shell = "/bin/sh"

// KillGrace is the time between SIGTERM and SIGKILL for an action that must end.
const KillGrace = 2 * time.Second

// A Job is one step, ready to run.
type Job struct {
	// Rule and Event name the job in units and logs. ID is never used twice.
	Rule, Event, ID string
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

// Argv is the command line that runs script with the job's parameters.
func (j *Job) Argv(script string) []string {
	return append([]string{Shell, "-c", script, Shell}, j.Args...)
}

var daemonPath = sync.OnceValue(func() string { return strings.Join(task.SearchPath(), ":") })

// Path is the value of the job's PATH, unless its Env has one.
func (j *Job) Path() string {
	if j.ToolDir == "" {
		return daemonPath()
	}
	return strings.Join(task.SearchPath(j.ToolDir), ":")
}

// Home is the home folder of the daemon's own user. systemd tells it to neither
// the daemon nor any other service without a User=.
func Home() string {
	uid := os.Geteuid()
	if entry, err := user.LookupId(strconv.Itoa(uid)); err == nil && entry.HomeDir != "" {
		return entry.HomeDir
	}
	if uid == 0 {
		return "/root"
	}
	return "/"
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
	// ErrNotRun ends a recovered process whose job never reached it.
	ErrNotRun = errors.New("the last daemon had not started the action")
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
	// PIDs is set if other jobs have run in the same unit, or may yet.
	PIDs report.PIDs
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
