package worker

import (
	"os"
	"os/signal"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/kernel/rawfd"
)

type server struct {
	socket rawcall.Conn
	spare  *shell
	last   Answer
	// loadFile is /proc/loadavg, which ends in the newest PID.
	loadFile int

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
	// There is nothing to report: a daemon that is there runs the job otherwise.
	if s.connect(address) != nil {
		return 0
	}
	_ = s.prepare() // The first job tries again.
	s.loadFile, _ = syscall.Open("/proc/loadavg", syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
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
