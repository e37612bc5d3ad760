package worker

import (
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"
)

// A jobGroup is the process group of the worker's last job.
type jobGroup struct {
	mu      sync.Mutex
	id      int
	running bool
	// stopped is set once the worker is to take no more jobs.
	stopped bool
}

func (g *jobGroup) jobBegins(id int) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.stopped {
		return syscall.ECANCELED
	}
	g.id, g.running = id, true
	return nil
}

func (g *jobGroup) jobEnded() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running = false
}

// obeySignals passes the worker's signals on to the group. It calls stop for those that end the worker.
func (g *jobGroup) obeySignals(stop func()) {
	signals := make(chan os.Signal, 8)
	// SIGHUP is meant for the daemon, whose program may stand in for the worker's.
	signal.Notify(signals, StopSignal, KillSignal, syscall.SIGTERM, syscall.SIGHUP)
	go func() {
		for sig := range signals {
			if stopped := g.passOn(sig); stopped {
				stop()
			}
		}
	}()
}

func (g *jobGroup) passOn(sig os.Signal) (stopped bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.id == 0:
	case sig == syscall.SIGTERM:
		terminateOutsideUnit(g.id)
	case sig == StopSignal && g.running:
		_ = syscall.Kill(-g.id, syscall.SIGTERM)
	case sig == KillSignal:
		_ = syscall.Kill(-g.id, syscall.SIGKILL)
	}
	g.stopped = g.stopped || sig == StopSignal || sig == KillSignal
	return g.stopped
}

// terminateOutsideUnit reaches the members of a group that the unit's SIGTERM has missed: PAM
// moves su and its like into a session's scope. The others must not get a second one, or a trap would run twice.
func terminateOutsideUnit(group int) {
	unit, _ := os.ReadFile("/proc/self/cgroup")
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		if its, _ := syscall.Getpgid(pid); its != group {
			continue
		}
		if place, _ := os.ReadFile("/proc/" + entry.Name() + "/cgroup"); string(place) != string(unit) {
			_ = syscall.Kill(pid, syscall.SIGTERM)
		}
	}
}
