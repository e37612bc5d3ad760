package worker

import (
	"bufio"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A worker's standard output is its socket, and its standard error takes the jobs' output.
const socketFD, outputFD = 1, 2

// The first argument tells how a worker was started.
const (
	alone = "alone"
	// AfterHeadStart is followed by the ID of a job that is running, and the PID of the worker's parent.
	// That is the unit's main process, and leads the job's process group.
	AfterHeadStart = "after"
	// oldAddress comes from a daemon that has yet to restart after an upgrade.
	oldAddress = "acpid-worker-"
)

// stopTimeout is systemd's default for the time between a stop's SIGTERM and SIGKILL.
const stopTimeout = 90 * time.Second

// Command starts a worker as its unit's main process. It prints the heading, if any, before its first job.
func Command(program, heading string) []string {
	return append([]string{program, alone}, strings.Fields(heading)...)
}

// Serve runs the daemon's jobs until that hangs up. It returns the worker's exit
// status: that of the last job if nobody else can be told, or else 0.
func Serve(args []string) int {
	switch {
	case len(args) > 0 && args[0] == alone:
		s := newServer()
		go s.awaitStop(0)
		return s.serve(strings.Join(args[1:], " "))
	case len(args) == 3 && args[0] == AfterHeadStart:
		if parent, _ := strconv.Atoi(args[2]); parent > 1 {
			return newServer().serveAfter(args[1], parent)
		}
	case len(args) > 0 && strings.HasPrefix(args[0], oldAddress):
		return 0 // It then gives the job a unit of its own.
	}
	_, _ = os.Stderr.WriteString(Program + " is started by acpid, and is of no use by itself\n")
	return 2
}

// serveAfter first reads the running job's status from the standard input. It takes the parent's death
// for a stop. systemd regards the unit as stopped then, so the SIGKILL that follows is the worker's to send.
func (s *server) serveAfter(job string, parent int) int {
	s.running = parent
	go s.awaitStop(stopTimeout)
	_ = unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(StopSignal), 0, 0, 0)
	if syscall.Getppid() != parent {
		s.signals <- StopSignal
	}
	line, _ := bufio.NewReader(os.Stdin).ReadBytes('\n')
	s.jobEnded()
	status, ok := parseStatus(line)
	if !ok {
		return 1
	}
	if s.last = (Answer{Job: job, Status: status, Shell: parent, After: parent, Last: s.newestPID()}); !s.answer(job) {
		return status
	}
	return s.serve("")
}
