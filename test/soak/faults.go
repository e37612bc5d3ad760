//go:build bench

package main

import (
	"errors"
	"strconv"
	"syscall"
	"time"
)

// A fault is given a random short time.
type fault struct {
	name   string
	strike func(*sender, time.Duration)
}

// The first fatalFaults end the daemon.
const fatalFaults = 5

var faults = []fault{
	{"kill", func(s *sender, _ time.Duration) { s.kill(); awaitReady() }},
	{"kill", func(s *sender, _ time.Duration) { s.kill(); awaitReady() }},
	{"pause and kill", func(s *sender, pause time.Duration) {
		signal(syscall.SIGSTOP)
		time.Sleep(pause)
		s.kill()
		awaitReady()
	}},
	{"kill, and again as it starts", func(s *sender, wait time.Duration) {
		s.kill()
		mainPID()
		time.Sleep(wait / 2)
		s.kill()
		awaitReady()
	}},
	run("restart", "systemctl reset-failed; systemctl restart acpid.service"),
	{"pause", func(_ *sender, pause time.Duration) {
		signal(syscall.SIGSTOP)
		time.Sleep(pause)
		signal(syscall.SIGCONT)
	}},
	run("reload", "systemctl reload acpid.service"),
	run("re-execute systemd", "systemctl daemon-reexec; until systemctl show -p Version; do sleep 0.05; done"),
	run("restart the bus", "systemctl reset-failed; systemctl restart dbus.service"),
	run("restart the journal", "systemctl reset-failed; systemctl restart systemd-journald.service"),
}

func run(name, command string) fault {
	return fault{name, func(*sender, time.Duration) { shell(command) }}
}

func mainPID() (pid int) {
	await("a daemon", func() bool {
		pid = get(strconv.Atoi(property("MainPID")))
		return pid != 0
	})
	return pid
}

func signal(sig syscall.Signal) (pid int) {
	pid = mainPID()
	return get(pid, syscall.Kill(pid, sig))
}

func awaitReady() {
	await("the daemon to be ready", func() bool { return property("SubState") == "running" })
}

func (s *sender) kill() {
	s.killsBegun.Add(1)
	pid := signal(syscall.SIGKILL)
	await("the daemon to be gone", func() bool { return errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) })
	s.killsDone.Add(1)
}
