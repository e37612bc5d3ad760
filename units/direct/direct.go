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
	"time"

	"acpid-ng/internal/task"
	"acpid-ng/units"
)

const shell = "/bin/sh"

// resourceControls begin the names of the properties that only share out resources. A job
// runs without those. Any other that needs systemd confines it, or changes what it does.
var resourceControls = []string{"Memory", "OOMScoreAdjust", "CPU", "IO", "TasksMax", "Limit"}

// A Runner forks each job into a process group of its own. Jobs inherit the
// daemon's umask.
type Runner struct {
	stdout, stderr *relay
	env            []string
	findAccount    units.FindAccount
	log            *slog.Logger
	warned         sync.Map
}

// New returns a runner whose jobs write to stdout and stderr.
func New(stdout, stderr *os.File, findAccount units.FindAccount, log *slog.Logger) *Runner {
	r := &Runner{stdout: &relay{stream: stdout}, stderr: &relay{stream: stderr}, env: units.Environment(), findAccount: findAccount, log: log}
	out, _ := stdout.Stat()
	if errs, _ := stderr.Stat(); os.SameFile(out, errs) {
		// Two relays would not keep the lines in order.
		r.stderr = r.stdout
	}
	if os.Getenv("HOME") == "" {
		r.env = append(r.env, "HOME="+units.Home())
	}
	return r
}

// drainTimeout bounds the wait for a relay at the daemon's end, since a job that still runs keeps it open.
const drainTimeout = 500 * time.Millisecond

// Close lets the relays end with the jobs, which carry on.
func (r *Runner) Close() {
	r.stdout.close()
	r.stderr.close()
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	r.stdout.drain(ctx)
	r.stderr.drain(ctx)
}

// Start forks the job.
func (r *Runner) Start(ctx context.Context, job *units.Job) (units.Process, error) {
	if job.Unit != "" {
		return nil, errors.New("unit= needs systemd, and actions are being run directly")
	}
	cmd := &exec.Cmd{Path: shell, Dir: "/", Stdout: r.stdout.file(), Stderr: r.stderr.file(), SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}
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
			if isNeeded(property) {
				return nil, fmt.Errorf("property=%s needs systemd, and actions are being run directly; run the daemon as its service, or remove the property", property.Name)
			}
			r.warnOfIgnored(job, property.Name)
		}
	}
	cmd.Args = append([]string{shell, "-c", script, shell}, job.Args...)
	if err := job.Record(ctx, units.Place{Kind: units.ChildProcess}); err != nil {
		return nil, err
	}
	if err := start(cmd, scheduling); err != nil {
		return nil, err
	}
	return child{cmd.Process, cmd.Process.Pid}, nil
}

// isNeeded reports whether a job must not run without a property.
func isNeeded(property task.Property) bool {
	switch value := property.Value.Value().(type) {
	case bool:
		return value
	case string:
		return value != "no" && value != "default"
	default:
		return !slices.ContainsFunc(resourceControls, func(start string) bool { return strings.HasPrefix(property.Name, start) })
	}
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
