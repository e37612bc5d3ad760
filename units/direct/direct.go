// Package direct runs actions as the daemon's own children, for machines
// without systemd.
package direct

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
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
	stdout, stderr *os.File
	env            []string
	findAccount    units.FindAccount
	log            *slog.Logger
	warned         sync.Map
}

// New returns a runner whose jobs write to stdout and stderr.
func New(stdout, stderr *os.File, findAccount units.FindAccount, log *slog.Logger) (*Runner, error) {
	// An action would take these to be about itself or its event. With
	// JOURNAL_STREAM, systemd's tools would log past the action's output.
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return strings.HasPrefix(pair, "ACPID_") || strings.HasPrefix(pair, "WATCHDOG_") || strings.HasPrefix(pair, "JOURNAL_STREAM=")
	})
	if os.Getenv("HOME") == "" {
		env = append(env, "HOME="+units.Home())
	}
	return &Runner{stdout: stdout, stderr: stderr, env: env, findAccount: findAccount, log: log}, nil
}

// Close has nothing to release. Jobs carry on.
func (r *Runner) Close() {}

// Start forks the job.
func (r *Runner) Start(ctx context.Context, job *units.Job) (units.Process, error) {
	if job.Unit != "" {
		return nil, errors.New("unit= needs systemd, and actions are being run directly")
	}
	cmd := &exec.Cmd{Path: units.Shell, Dir: "/", Stdout: r.stdout, Stderr: r.stderr, SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}
	var userEnv []string
	if job.User != "" {
		account, err := r.findAccount(ctx, job.User)
		if err != nil {
			return nil, err
		}
		if userEnv, err = runAs(account, cmd.SysProcAttr); err != nil {
			return nil, err
		}
	}
	// Of several values for a name, exec keeps the last.
	cmd.Env = slices.Concat(r.env, []string{"PATH=" + job.Path()}, userEnv, job.Env)
	script, scheduling := job.Script, job.Scheduling
	for _, property := range job.Properties {
		switch value := property.Value.Value(); property.Name {
		case task.WorkingDirectoryProperty:
			cmd.Dir, _ = value.(string)
		case "Nice":
			nice, _ := value.(int32)
			scheduling = &task.Scheduling{Policy: task.TimeSharing, Priority: int(nice)}
		case "UMask":
			script = fmt.Sprintf("umask %o; %s", value, script)
		default:
			r.warnOfIgnored(job, property.Name)
		}
	}
	cmd.Args = job.Argv(script)
	if err := job.Record(ctx, units.Place{Kind: units.ChildProcess}); err != nil {
		return nil, err
	}
	if err := start(cmd, scheduling); err != nil {
		return nil, err
	}
	return child{cmd.Process, cmd.Process.Pid}, nil
}

// warnOfIgnored warns once for each property, and once for each secret rule.
func (r *Runner) warnOfIgnored(job *units.Job, property string) {
	const message = "a property needs systemd and is ignored"
	key, attrs := property, []any{"rule", job.Rule, "property", property}
	if job.Secret {
		key, attrs = "rule "+job.Rule, []any{"rule", job.Rule}
	}
	_, again := r.warned.LoadOrStore(key, true)
	if !again {
		r.log.Warn(message, attrs...)
	}
}

func start(cmd *exec.Cmd, scheduling *task.Scheduling) error {
	if scheduling == nil {
		return cmd.Start()
	}
	// A child inherits the scheduling of the thread that forks it. This one is
	// never unlocked, so Go discards it.
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := units.ScheduleThread(0, *scheduling)
		if err == nil {
			err = cmd.Start()
		}
		started <- err
	}()
	return <-started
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
