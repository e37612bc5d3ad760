package worker

import (
	"errors"
	"os"
	"syscall"
)

// signalled and a signal's number make the status of a job that the signal has killed.
const signalled = 128

// shellPath is a variable for the tests' sake.
var shellPath = "/bin/sh"

// A shell waits for its one job. Starting it ahead is what makes a job quick.
type shell struct {
	pid int
	// input and output are our ends of its pipes.
	input, output int
}

// startSpare starts the next job's shell, unless one waits.
//
// The shell leads a process group, so that kill 0 spares other jobs' children. It leads no
// session, or it would take any terminal that it opens, and hang that up as it exits. It
// dies with the worker, since systemd's last signal goes to a unit's main process alone.
func (s *server) startSpare() error {
	if s.spare != nil {
		return nil
	}
	var in, out [2]int
	if err := syscall.Pipe2(in[:], syscall.O_CLOEXEC); err != nil {
		return err
	}
	defer closeAll(in[0])
	if err := syscall.Pipe2(out[:], syscall.O_CLOEXEC); err != nil {
		closeAll(in[1])
		return err
	}
	defer closeAll(out[1])
	// After su, a command opens /dev/stderr as another user.
	_ = syscall.Fchmod(out[1], 0o622)
	pid, err := syscall.ForkExec(shellPath, []string{shellPath, "-s"}, &syscall.ProcAttr{
		Env:   os.Environ(),
		Files: []uintptr{uintptr(in[0]), uintptr(out[1]), uintptr(out[1])},
		Sys:   &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL},
	})
	if err != nil {
		closeAll(in[1], out[0])
		return err
	}
	s.spare = &shell{pid: pid, input: in[1], output: out[0]}
	return nil
}

// dismissSpare waits for the shell, which systemd would otherwise report as left behind.
func (s *server) dismissSpare() {
	if s.spare != nil {
		closeAll(s.spare.input, s.spare.output)
		_, _ = syscall.Wait4(s.spare.pid, nil, 0, nil)
	}
}

func (s *server) run(request Request) (Answer, error) {
	pid, err := s.feedSpare(request)
	if errors.Is(err, syscall.EPIPE) {
		// Somebody has killed it.
		pid, err = s.feedSpare(request)
	}
	if errors.Is(err, syscall.ECANCELED) {
		return Answer{Job: request.Job, Status: NotRun}, nil
	} else if err != nil {
		return Answer{}, err
	}
	if request.Verb == Run {
		_ = s.startSpare() // It is tried again after the job.
	}
	status, err := waitFor(pid)
	s.group.jobEnded()
	return Answer{Job: request.Job, Status: status, Strays: request.Verb == RunAndCount && hasChildren()}, err
}

// feedSpare makes the spare shell the job's.
func (s *server) feedSpare(request Request) (pid int, err error) {
	if err := s.startSpare(); err != nil {
		return 0, err
	}
	if err := s.group.jobBegins(s.spare.pid); err != nil {
		return 0, err
	}
	sh := s.spare
	s.spare = nil
	s.output.add(request.Job, sh.output)
	input := os.NewFile(uintptr(sh.input), "shell")
	defer input.Close()
	_, err = input.WriteString(request.Text)
	return sh.pid, err
}

// waitFor also reaps the orphans that end meanwhile.
func waitFor(pid int) (status int, err error) {
	var state syscall.WaitStatus
	for ended := 0; ended != pid; {
		ended, err = syscall.Wait4(-1, &state, 0, nil)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return 0, err
		}
	}
	if state.Signaled() {
		return signalled + int(state.Signal()), nil
	}
	return state.ExitStatus(), nil
}

// hasChildren first reaps those that have ended.
func hasChildren() bool {
	for {
		ended, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil)
		if ended <= 0 {
			return err == nil
		}
	}
}

func closeAll(fds ...int) {
	for _, fd := range fds {
		_ = syscall.Close(fd)
	}
}
