package worker

import (
	"bufio"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/kernel/rawfd"
)

type server struct {
	socket rawcall.Conn
	spare  *spareShell
	last   Answer
	// loadFile is /proc/loadavg, which ends in the newest PID.
	loadFile int
	// killAfter is set if systemd will not kill a job that outlasts a stop.
	killAfter time.Duration

	mu      sync.Mutex
	running int // the process group that has a job, or 0
	stopped bool
}

// Serve runs the daemon's jobs until that hangs up. It returns the worker's exit
// status: that of the last job if nobody else can be told, or else 0.
func Serve(args []string) int {
	if _, err := syscall.Getsockname(socketFD); err != nil || len(args) == 0 {
		_, _ = os.Stderr.WriteString(Program + " is started by acpid, and is of no use by itself\n")
		return 2
	}
	s := &server{}
	signals := make(chan os.Signal, 3)
	signal.Notify(signals, StopSignal, syscall.SIGTERM)
	headStart, rest := args[0] == AfterHeadStart, strings.Join(args[1:], " ")
	if headStart {
		s.followMainShell(signals)
	}
	s.setUp()
	go s.awaitStop(signals)
	if !headStart {
		return s.serve(rest)
	}
	var err error
	if s.last, err = s.awaitHeadStart(rest); err != nil {
		return 1
	}
	if !s.answer(s.last.Job) {
		return s.last.Status
	}
	return s.serve("")
}

func (s *server) setUp() {
	// With a second CPU to use, Go's monitor thread would poll for as long as each system call waits.
	runtime.GOMAXPROCS(1)
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	_ = os.Unsetenv("JOURNAL_STREAM")
	// What jobs leave running becomes our children, so that hasChildren sees it.
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	_ = syscall.SetNonblock(socketFD, true)
	s.socket.Socket = os.NewFile(socketFD, "socket")
	s.loadFile, _ = syscall.Open("/proc/loadavg", syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
}

func (s *server) serve(heading string) int {
	_ = s.prepare() // The job tries again.
	for requests := bufio.NewReader(s.socket); ; {
		request, err := readRequest(requests)
		if err != nil {
			return 0
		}
		if request.Input != "" {
			if heading != "" {
				_, _ = os.Stderr.WriteString(heading + "\n")
				heading = ""
			}
			if s.last, err = s.run(request); err != nil {
				_, _ = os.Stderr.WriteString("cannot run " + shellPath + ": " + err.Error() + "\n")
				return 1
			}
		}
		if !s.answer(request.Job) && request.Input != "" {
			return s.last.Status
		}
	}
}

func (s *server) answer(job string) (sent bool) {
	answer := s.last
	if answer.Job != job {
		answer = Answer{Job: job, Status: NotRun}
	}
	_, err := s.socket.Write(answer.encode())
	return err == nil
}

func (s *server) awaitStop(signals <-chan os.Signal) {
	for sig := range signals {
		if sig != StopSignal {
			continue
		}
		s.mu.Lock()
		s.stopped = true
		s.mu.Unlock()
		if s.signalJob(syscall.SIGTERM); s.killAfter > 0 {
			time.AfterFunc(s.killAfter, func() { s.signalJob(syscall.SIGKILL) })
		}
		_ = rawfd.Use(s.socket, func(fd int) error { return syscall.Shutdown(fd, syscall.SHUT_RD) })
	}
}

func (s *server) signalJob(sig syscall.Signal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running != 0 {
		_ = syscall.Kill(-s.running, sig)
	}
}
