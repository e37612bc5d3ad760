package worker

import (
	"bufio"
	"os"
	"os/signal"
	"runtime"
	"strconv"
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
	// childrenFile lists the main thread's children, which the jobs' orphans become.
	childrenFile int
	// subshells is unset once the worker finds an orphan after one, as the rule's next jobs are likely to leave more.
	subshells bool
	signals   chan os.Signal

	mu      sync.Mutex
	running int // the process group that has a job, or 0
	stopped bool
}

func newServer() *server {
	s := &server{signals: make(chan os.Signal, 8)}
	// After a head start SIGHUP and SIGINT are ignored, which jobs would inherit.
	signal.Notify(s.signals, StopSignal, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGINT)
	// With a second CPU to use, Go's monitor thread would poll for as long as each system call waits.
	runtime.GOMAXPROCS(1)
	// Programs that see this, systemctl among them, write to the journal
	// themselves and under their own names.
	_ = os.Unsetenv("JOURNAL_STREAM")
	// What jobs leave running becomes our children, so that we see it.
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	_ = syscall.SetNonblock(socketFD, true)
	s.socket.Socket = os.NewFile(socketFD, "socket")
	s.loadFile, _ = syscall.Open("/proc/loadavg", syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	// A kernel without CONFIG_PROC_CHILDREN has no such file.
	s.childrenFile, _ = syscall.Open("/proc/self/task/"+strconv.Itoa(os.Getpid())+"/children", syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	s.subshells = s.childrenFile >= 0
	return s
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

// awaitStop kills a job that outlasts the stop by killAfter, unless that is 0.
func (s *server) awaitStop(killAfter time.Duration) {
	for sig := range s.signals {
		if sig != StopSignal {
			continue
		}
		s.mu.Lock()
		s.stopped = true
		s.mu.Unlock()
		if s.signalJob(syscall.SIGTERM); killAfter > 0 {
			time.AfterFunc(killAfter, func() { s.signalJob(syscall.SIGKILL) })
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

func (s *server) jobBegins(group int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return syscall.ECANCELED
	}
	s.running = group
	return nil
}

func (s *server) jobEnded() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = 0
}
