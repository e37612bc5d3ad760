package service

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"acpid-ng/internal/task"
	"acpid-ng/units"
	"acpid-ng/units/direct"
	"acpid-ng/units/systemd"
	"acpid-ng/units/worker"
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
	open, available := systemd.Open, systemd.Available
	if d.Rules.User {
		open, available = systemd.OpenUser, systemd.UserAvailable
	}
	if d.Runner == RunnerSystemd || (d.Runner == RunnerAuto && available()) {
		r, err := open(d.inputs.ctx, systemd.Options{LogFile: logPath, FindAccount: d.findAccount, WorkerProgram: workerProgram, Store: d.store})
		return runner{r, r}, err
	}
	return runner{closingRunner: direct.New(stdout, stderr, d.findAccount, d.log)}, nil
}

// workerProgram is the daemon's own if the worker's is missing. That one only starts sooner.
func workerProgram() string {
	self, _ := os.Executable()
	path, _ := exec.LookPath(filepath.Join(filepath.Dir(self), worker.Program))
	return cmp.Or(path, self)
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
