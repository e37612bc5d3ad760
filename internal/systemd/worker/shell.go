package worker

import (
	"bytes"
	"errors"
	"os"
	"strconv"
	"syscall"

	"acpid-ng/internal/kernel/rawcall"
)

const shellPath = "/bin/sh"

// A spareShell waits for its commands. Starting it ahead of its job is what makes a job quick.
type spareShell struct{ pid, input int }

// prepare starts the spare shell. It has a session of its own, so that kill 0 spares the other jobs' children.
// It dies with the worker, since systemd's last signal goes to a unit's main process alone.
func (s *server) prepare() error {
	if s.spare != nil {
		return nil
	}
	var pipe [2]int
	if err := syscall.Pipe2(pipe[:], syscall.O_CLOEXEC); err != nil {
		return err
	}
	defer syscall.Close(pipe[0])
	pid, err := syscall.ForkExec(shellPath, []string{shellPath, "-s"}, &syscall.ProcAttr{
		Env: os.Environ(), Files: []uintptr{uintptr(pipe[0]), outputFD, outputFD}, Sys: &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL},
	})
	if err != nil {
		_ = syscall.Close(pipe[1])
		return err
	}
	s.spare = &spareShell{pid, pipe[1]}
	return nil
}

func (s *server) run(request Request) (answer Answer, err error) {
	answer = Answer{Job: request.Job, After: s.newestPID()}
	if answer.Shell, err = s.start(request.Input); errors.Is(err, syscall.EPIPE) {
		// Somebody has killed the spare shell.
		answer.Shell, err = s.start(request.Input)
	}
	if err != nil {
		return Answer{}, err
	}
	if !request.CountStrays {
		_ = s.prepare() // It is tried again below.
	}
	if answer.Status, err = s.wait(answer.Shell); request.CountStrays && hasChildren() {
		answer.Strays = 1
	}
	if s.prepare() == nil {
		answer.Spare = s.spare.pid
	}
	answer.Last = s.newestPID()
	return answer, err
}

// newestPID returns 0 if it cannot tell.
func (s *server) newestPID() int {
	var buffer [128]byte
	text := bytes.TrimSpace(buffer[:rawcall.ReadStart(s.loadFile, buffer[:])])
	pid, _ := strconv.Atoi(string(text[bytes.LastIndexByte(text, ' ')+1:]))
	return pid
}

func (s *server) start(input string) (pid int, err error) {
	if err := s.prepare(); err != nil {
		return 0, err
	}
	sh := s.spare
	s.spare = nil
	defer rawcall.Close(sh.input)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return 0, syscall.ECANCELED
	}
	s.running = sh.pid
	return sh.pid, rawcall.Write(sh.input, []byte(input))
}

// wait also reaps the orphans that end meanwhile.
func (s *server) wait(pid int) (status int, err error) {
	var state syscall.WaitStatus
	for ended := 0; ended != pid && (err == nil || errors.Is(err, syscall.EINTR)); {
		ended, err = syscall.Wait4(-1, &state, 0, nil)
	}
	if s.jobEnded(); state.Signaled() {
		return 128 + int(state.Signal()), err
	}
	return state.ExitStatus(), err
}

func hasChildren() bool {
	for {
		if ended, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); ended <= 0 {
			return err == nil
		}
	}
}
