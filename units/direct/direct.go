// Package direct runs actions as the daemon's own children, for machines
// without systemd.
package direct

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"

	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// A Runner forks each job into a process group of its own. Jobs inherit the
// daemon's umask.
type Runner struct {
	files       []*os.File
	env         []string
	findAccount units.FindAccount
	log         *slog.Logger
	warned      sync.Map
}

// New returns a runner whose jobs write to stdout and stderr.
func New(stdout, stderr *os.File, findAccount units.FindAccount, log *slog.Logger) (*Runner, error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return nil, err
	}
	// Left in, these would pass for facts about the action or its event. With
	// JOURNAL_STREAM, systemd's tools would log past the action's output.
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return strings.HasPrefix(pair, "ACPID_") || strings.HasPrefix(pair, "WATCHDOG_") || strings.HasPrefix(pair, "JOURNAL_STREAM=")
	})
	if os.Getenv("HOME") == "" {
		env = append(env, "HOME="+units.Home())
	}
	return &Runner{files: []*os.File{null, stdout, stderr}, env: env, findAccount: findAccount, log: log}, nil
}

// Close releases the runner. Its jobs carry on.
func (r *Runner) Close() { _ = r.files[0].Close() }

// Start forks the job.
func (r *Runner) Start(ctx context.Context, job *units.Job) (units.Process, error) {
	if job.Unit != "" {
		return nil, errors.New("unit= needs systemd, and actions are being run directly")
	}
	launch := launch{job: job, script: job.Script, scheduling: job.Scheduling}
	launch.attr = os.ProcAttr{Dir: "/", Files: r.files, Sys: &syscall.SysProcAttr{Setpgid: true}}
	env := append(slices.Clone(r.env), "PATH="+job.Path())
	if job.User != "" {
		account, err := r.findAccount(ctx, job.User)
		if err != nil {
			return nil, err
		}
		userEnv, err := become(account, launch.attr.Sys)
		if err != nil {
			return nil, err
		}
		env = append(env, userEnv...)
	}
	launch.attr.Env = lastWins(append(env, job.Env...))
	for _, property := range job.Properties {
		if launch.apply(property) {
			continue
		}
		if _, again := r.warned.LoadOrStore(property.Name, true); !again {
			r.log.Warn("a property needs systemd and is ignored", "rule", job.Rule, "property", property.Name)
		}
	}
	return launch.start()
}

func lastWins(env []string) []string {
	seen := make(map[string]bool, len(env))
	slices.Reverse(env)
	return slices.DeleteFunc(env, func(pair string) bool {
		key, _, _ := strings.Cut(pair, "=")
		repeated := seen[key]
		seen[key] = true
		return repeated
	})
}

type launch struct {
	job        *units.Job
	script     string
	attr       os.ProcAttr
	scheduling *task.Scheduling
}

// apply honours the properties that have a meaning without systemd.
func (l *launch) apply(property task.Property) bool {
	switch value := property.Value.Value(); property.Name {
	case task.WorkingDirectoryProperty:
		dir, _ := value.(string)
		l.attr.Dir = dir
	case "Nice":
		nice, _ := value.(int32)
		l.scheduling = &task.Scheduling{Policy: task.TimeSharing, Priority: int(nice)}
	case "UMask":
		l.script = fmt.Sprintf("umask %o; %s", value, l.script)
	default:
		return false
	}
	return true
}

func (l *launch) start() (process units.Process, err error) {
	if l.scheduling == nil {
		return l.fork()
	}
	// A child inherits the scheduling of the thread that forks it. This one is
	// never unlocked, so Go discards it.
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		if err = units.ScheduleThread(0, *l.scheduling); err == nil {
			process, err = l.fork()
		}
	}()
	<-done
	return process, err
}

func (l *launch) fork() (units.Process, error) {
	started, err := os.StartProcess(units.Shell, l.job.Argv(l.script), &l.attr)
	if err != nil {
		return nil, err
	}
	return child{started, started.Pid}, nil
}

type child struct {
	process *os.Process
	pid     int
}

func (c child) Unit() string            { return "" }
func (c child) PID(context.Context) int { return c.pid }
func (c child) Release(context.Context) {}

func (c child) Signal(_ context.Context, sig syscall.Signal) { _ = syscall.Kill(-c.pid, sig) }

func (c child) Wait(ctx context.Context) units.Exit {
	exited := make(chan units.Exit, 1)
	go func() { exited <- c.reap() }()
	select {
	case exit := <-exited:
		return exit
	case <-ctx.Done():
		return units.Exit{Err: ctx.Err()}
	}
}

func (c child) reap() units.Exit {
	state, err := c.process.Wait()
	if err != nil {
		return units.Exit{Err: err}
	}
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return units.Killed(status.Signal())
	}
	return units.Exit{Status: state.ExitCode()}
}
