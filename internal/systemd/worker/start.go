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
	// AfterHeadStart and a job's ID start a worker whose parent, the unit's main process, is running that job.
	AfterHeadStart = "after"
)

// stopTimeout is systemd's default for the time between a stop's SIGTERM and SIGKILL.
const stopTimeout = 90 * time.Second

// Command starts a worker as its unit's main process. It prints the heading, if any, before its first job.
func Command(program, heading string) []string {
	return append([]string{program, alone}, strings.Fields(heading)...)
}

// followMainShell makes the parent's death the worker's stop. systemd takes
// the unit for stopped then, so the SIGKILL that follows is the worker's to send.
func (s *server) followMainShell(signals chan<- os.Signal) {
	s.running, s.killAfter = syscall.Getpgrp(), stopTimeout
	_ = unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(StopSignal), 0, 0, 0)
	if syscall.Getppid() != s.running {
		signals <- StopSignal
	}
}

// awaitHeadStart reads the first job's status from the standard input.
func (s *server) awaitHeadStart(job string) (answer Answer, err error) {
	line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
	s.mu.Lock()
	defer s.mu.Unlock()
	answer = Answer{Job: job, Shell: s.running, After: s.running, Last: s.newestPID()}
	s.running = 0
	answer.Status, err = strconv.Atoi(strings.TrimSpace(line))
	return answer, err
}
