package service

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"

	"acpid-ng/dbus/logind"
	"acpid-ng/internal/task"
	"acpid-ng/units"
	"acpid-ng/units/direct"
	"acpid-ng/units/systemd"
)

// Runner says how actions are run. It is a flag's value.
type Runner string

// Runners.
const (
	RunnerAuto    Runner = "auto"
	RunnerSystemd Runner = "systemd"
	RunnerDirect  Runner = "direct"
)

func (r *Runner) String() string { return string(*r) }

// Type names the value in help texts.
func (r *Runner) Type() string { return "runner" }

// Set accepts the name of a runner.
func (r *Runner) Set(name string) error {
	if !slices.Contains([]Runner{RunnerAuto, RunnerSystemd, RunnerDirect}, Runner(name)) {
		return errors.New("use auto, systemd or direct")
	}
	*r = Runner(name)
	return nil
}

type closingRunner interface {
	units.Runner
	Close()
}

// runner is the one in use. systemd is nil if actions are run directly.
type runner struct {
	closingRunner
	systemd *systemd.Runner
}

func (r runner) name() string {
	if r.systemd != nil {
		return string(RunnerSystemd)
	}
	return string(RunnerDirect)
}

func (d *daemon) openRunner() (runner, error) {
	stdout, stderr, logPath := os.Stdout, os.Stderr, ""
	if d.LogFile != nil {
		stdout, stderr, logPath = d.LogFile, d.LogFile, d.LogFile.Name()
	}
	if d.Runner == RunnerSystemd || (d.Runner == RunnerAuto && systemd.Available()) {
		r, err := systemd.Open(d.inputs.ctx, logPath, d.findAccount)
		return runner{r, r}, err
	}
	r, err := direct.New(stdout, stderr, d.findAccount, d.log)
	return runner{closingRunner: r}, err
}

func (d *daemon) findAccount(ctx context.Context, who task.User) (units.Account, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*busPatience)
	defer cancel()
	if who == task.ActiveUser {
		active, err := d.logind.ActiveUser(ctx)
		if errors.Is(err, logind.ErrNobody) {
			return units.Account{}, units.ErrNobody
		} else if err != nil {
			return units.Account{}, fmt.Errorf("%w, as far as can be told without logind: %w", units.ErrNobody, err)
		}
		return units.Account(active), nil
	}
	if entry, err := user.Lookup(string(who)); err == nil {
		uid, err := strconv.ParseUint(entry.Uid, 10, 32)
		return units.Account{Name: entry.Username, UID: uint32(uid)}, err
	}
	// Without cgo, only /etc/passwd is read. logind and systemd know the rest.
	if known, err := d.logind.LookupUser(ctx, string(who)); err == nil {
		return units.Account(known), nil
	}
	return units.Account{Name: string(who), UID: math.MaxUint32}, nil
}

// toolDir links a set of helper programs to the acpictl that came with this daemon.
func (d *daemon) toolDir(tools task.Tools) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	dir := filepath.Dir(self)
	for _, candidate := range append([]string{dir, filepath.Join(dir, "../bin")}, task.SearchPath()...) {
		if _, err := os.Stat(filepath.Join(candidate, "acpictl")); err == nil {
			return d.dir.Links(string(tools)+"-tools", filepath.Join(candidate, "acpictl"), tools.Programs())
		}
	}
	return "", fmt.Errorf("acpictl is neither in %s nor on the actions' PATH", dir)
}
