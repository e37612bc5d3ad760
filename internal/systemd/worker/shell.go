package worker

import (
	"bytes"
	"errors"
	"os"
	"strconv"
	"syscall"

	"acpid-ng/internal/kernel/rawcall"
)

// signalled and a signal's number make the status of a job that the signal has killed.
const signalled = 128

// shellPath is a variable for the tests' sake.
var shellPath = "/bin/sh"

// A spareShell waits for commands on its socket. Starting it ahead of its job is what makes a job quick.
type spareShell struct {
	pid, socket int
	// polled puts the socket in Go's poller, which would only slow down a job that has a shell of its own.
	polled *os.File
}

func (sh *spareShell) close() {
	if sh.polled != nil {
		_ = sh.polled.Close()
	} else {
		rawcall.Close(sh.socket)
	}
}

// prepare starts the spare shell. It has a session of its own, so that kill 0 spares the other jobs' children.
// It dies with the worker, since systemd's last signal goes to a unit's main process alone. A subshell does not.
func (s *server) prepare() error {
	if s.spare != nil {
		return nil
	}
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer rawcall.Close(ends[0])
	pid, err := syscall.ForkExec(shellPath, []string{shellPath, "-s"}, &syscall.ProcAttr{
		Env: os.Environ(), Files: []uintptr{uintptr(ends[0]), outputFD, outputFD}, Sys: &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL},
	})
	if err != nil {
		rawcall.Close(ends[1])
		return err
	}
	s.spare = &spareShell{pid: pid, socket: ends[1]}
	return nil
}

func (s *server) run(request Request) (answer Answer, err error) {
	answer = Answer{Job: request.Job, After: s.newestPID()}
	if request.Subshell && s.subshells && len(request.Input) <= maxSubshellInput {
		answer.Status, err = s.runInSubshell(request.Input)
	} else {
		err = s.runInOwnShell(request, &answer)
	}
	if s.prepare() == nil {
		answer.Spare = s.spare.pid
	}
	answer.Last = s.newestPID()
	return answer, err
}

func (s *server) runInOwnShell(request Request, answer *Answer) error {
	sh, err := s.start(request.Input)
	if err != nil {
		return err
	}
	sh.close()
	if answer.Shell = sh.pid; !request.CountStrays {
		_ = s.prepare() // It is tried again after the job.
	}
	if answer.Status, err = s.wait(sh.pid); request.CountStrays && reapChildren() {
		answer.Strays = 1
	}
	return err
}

// newestPID returns 0 if it cannot tell.
func (s *server) newestPID() int {
	var buffer [128]byte
	text := bytes.TrimSpace(buffer[:rawcall.ReadStart(s.loadFile, buffer[:])])
	pid, _ := strconv.Atoi(string(text[bytes.LastIndexByte(text, ' ')+1:]))
	return pid
}

// start gives the input to the spare shell, or to a new one if somebody has killed that.
func (s *server) start(input string) (sh *spareShell, err error) {
	if sh, err = s.feedSpare(input); errors.Is(err, syscall.EPIPE) {
		reapChildren()
		return s.feedSpare(input)
	}
	return sh, err
}

func (s *server) feedSpare(input string) (*spareShell, error) {
	if err := s.prepare(); err != nil {
		return nil, err
	}
	sh := s.spare
	s.spare = nil
	err := s.jobBegins(sh.pid)
	if err == nil {
		err = rawcall.Write(sh.socket, []byte(input))
	}
	if err != nil {
		sh.close()
		return nil, err
	}
	return sh, nil
}

// wait also reaps the orphans that end meanwhile.
func (s *server) wait(pid int) (status int, err error) {
	var state syscall.WaitStatus
	for ended := 0; ended != pid && (err == nil || errors.Is(err, syscall.EINTR)); {
		ended, err = syscall.Wait4(-1, &state, 0, nil)
	}
	if s.jobEnded(); state.Signaled() {
		return signalled + int(state.Signal()), err
	}
	return state.ExitStatus(), err
}

func reapChildren() (someRemain bool) {
	for {
		if ended, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); ended <= 0 {
			return err == nil
		}
	}
}
