package worker

import (
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/kernel/rawfd"
)

const shellPath = "/bin/sh"

// A shell waits for its commands. Starting it ahead of its job is what makes a job quick.
type shell struct{ pid, input int }

type server struct {
	socket rawcall.Conn
	spare  *shell
	last   Answer

	mu      sync.Mutex
	running int // the shell that has a job, or 0
	stopped bool
}

// Serve runs the jobs of the daemon at an abstract socket until that hangs up. The
// heading, if any, is printed before the first. It returns the worker's exit status:
// that of the last job if nobody else can be told, or else 0.
func Serve(address, heading string) int {
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	_ = os.Unsetenv("JOURNAL_STREAM")
	// What jobs leave running becomes our children, so that hasChildren sees it.
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	s := &server{}
	// Without a shell or a daemon there is nothing to report: a daemon that is there runs the job otherwise.
	if s.prepare() != nil || s.connect(address) != nil {
		return 0
	}
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, StopSignal, syscall.SIGTERM)
	go s.awaitStop(signals)

	for buffer := make([]byte, MaxRequest); ; {
		size, err := s.socket.Read(buffer)
		if err != nil {
			return 0
		}
		request := decodeRequest(buffer[:size])
		if request.Input != "" {
			if heading != "" {
				_, _ = os.Stdout.WriteString(heading + "\n")
				heading = ""
			}
			if s.last, err = s.run(request); err != nil {
				_, _ = os.Stderr.WriteString("cannot run " + shellPath + ": " + err.Error() + "\n")
				return 1
			}
		}
		answer := s.last
		if answer.Job != request.Job {
			answer = Answer{Job: request.Job, Status: NotRun}
		}
		if _, err := s.socket.Write(answer.encode()); err != nil {
			return s.last.Status
		}
		_ = s.prepare() // The next job tries again.
	}
}

func retry(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, syscall.EINTR) {
			return n, err
		}
	}
}

// connect checks who listens, as anyone can take the address of a daemon that has died.
func (s *server) connect(address string) error {
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0)
	if err != nil {
		return err
	}
	if err := syscall.Connect(fd, &syscall.SockaddrUnix{Name: "@" + address}); err != nil {
		return err
	}
	s.socket.Socket = os.NewFile(uintptr(fd), address)
	peer, err := syscall.GetsockoptUcred(fd, syscall.SOL_SOCKET, syscall.SO_PEERCRED)
	if err == nil && peer.Uid != 0 && int(peer.Uid) != os.Geteuid() {
		return syscall.EPERM
	}
	return err
}

func (s *server) awaitStop(signals <-chan os.Signal) {
	for sig := range signals {
		if sig != StopSignal {
			continue
		}
		s.mu.Lock()
		if s.stopped = true; s.running != 0 {
			_ = syscall.Kill(-s.running, syscall.SIGTERM)
		}
		s.mu.Unlock()
		_ = rawfd.Use(s.socket, func(fd int) error { return syscall.Shutdown(fd, syscall.SHUT_RD) })
	}
}

// prepare starts the spare shell. It has a session of its own, so that kill 0 spares the other jobs' children.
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
		Env: os.Environ(), Files: []uintptr{uintptr(pipe[0]), 1, 2}, Sys: &syscall.SysProcAttr{Setsid: true},
	})
	if err != nil {
		_ = syscall.Close(pipe[1])
		return err
	}
	s.spare = &shell{pid, pipe[1]}
	return nil
}

func (s *server) run(request Request) (Answer, error) {
	pid, err := s.start(request.Input)
	if errors.Is(err, syscall.EPIPE) {
		// Somebody has killed the spare shell.
		pid, err = s.start(request.Input)
	}
	if err != nil {
		return Answer{}, err
	}
	answer := Answer{Job: request.Job, PID: pid}
	if answer.Status, err = s.wait(pid); hasChildren() {
		answer.Strays = 1
	}
	if answer.Status != 0 && s.prepare() == nil {
		answer.NextPID = s.spare.pid
	}
	return answer, err
}

func (s *server) start(input string) (pid int, err error) {
	if err := s.prepare(); err != nil {
		return 0, err
	}
	sh := s.spare
	s.spare = nil
	defer syscall.Close(sh.input)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return 0, syscall.ECANCELED
	}
	s.running = sh.pid
	_, err = retry(func() (int, error) { return syscall.Write(sh.input, []byte(input)) })
	return sh.pid, err
}

// wait also reaps the orphans that end meanwhile.
func (s *server) wait(pid int) (status int, err error) {
	var state syscall.WaitStatus
	for ended := 0; ended != pid && err == nil; {
		ended, err = retry(func() (int, error) { return syscall.Wait4(-1, &state, 0, nil) })
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running = 0; state.Signaled() {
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
