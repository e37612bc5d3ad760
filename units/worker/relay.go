package worker

import (
	"bytes"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

const (
	// pipeSize lets one read empty a pipe, so that an earlier job's lines come first.
	pipeSize = 64 << 10
	// maxLine is where journald too splits a stream's line.
	maxLine = 48 << 10
	// firstPipe follows the standard streams.
	firstPipe = 3
)

// A relay copies the lines of each job's pipe, until the job and all its children have closed that.
// Only add may be called while it copies, and never waits for it.
type relay struct {
	lines *lineWriter
	// epoll lists the pipes in the order in which they became readable.
	epoll  int
	buffer [pipeSize]byte

	mu    sync.Mutex
	pipes map[int]*pipe
}

type pipe struct {
	job string
	// partial is the start of a line whose end has not come.
	partial []byte
}

func newRelay(lines *lineWriter) (*relay, error) {
	epoll, err := syscall.EpollCreate1(syscall.EPOLL_CLOEXEC)
	return &relay{lines: lines, epoll: epoll, pipes: map[int]*pipe{}}, err
}

// add takes over the reading end of a job's pipe.
func (r *relay) add(job string, fd int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pipes[fd] = &pipe{job: job}
	_ = syscall.EpollCtl(r.epoll, syscall.EPOLL_CTL_ADD, fd, &syscall.EpollEvent{Events: syscall.EPOLLIN, Fd: int32(fd)})
}

// start copies in the background. stop copies what has been written, and hands the open pipes over.
func (r *relay) start() (stop func()) {
	_ = syscall.SetNonblock(r.epoll, true)
	file := os.NewFile(uintptr(r.epoll), "epoll")
	polled, _ := file.SyscallConn()
	var copying sync.WaitGroup
	copying.Go(func() {
		for err := error(nil); err == nil; {
			err = polled.Read(func(uintptr) bool { return r.copyNext(0) })
		}
	})
	return func() {
		defer file.Close()
		_ = file.SetReadDeadline(time.Now())
		copying.Wait()
		// A closed pipe takes one read for its text, and one for its end.
		for range 2 * len(r.pipes) {
			r.copyNext(0)
		}
		r.handOver()
	}
}

// copyNext reads from one pipe. It waits for one as epoll_wait does.
func (r *relay) copyNext(timeout int) (found bool) {
	var ready [1]syscall.EpollEvent
	count, err := syscall.EpollWait(r.epoll, ready[:], timeout)
	if count <= 0 {
		return errors.Is(err, syscall.EINTR)
	}
	fd := int(ready[0].Fd)
	size, _ := syscall.Read(fd, r.buffer[:])
	r.mu.Lock()
	p := r.pipes[fd]
	if size == 0 {
		delete(r.pipes, fd)
		// Closing is not enough while a child that is being started has a copy.
		_ = syscall.EpollCtl(r.epoll, syscall.EPOLL_CTL_DEL, fd, nil)
		closeAll(fd)
	}
	r.mu.Unlock()
	p.partial = append(p.partial, r.buffer[:max(size, 0)]...)
	r.writeLines(p, size == 0)
	return true
}

// writeLines keeps an unfinished line, unless no more of it is to be read.
func (r *relay) writeLines(p *pipe, last bool) {
	for len(p.partial) > 0 {
		line, _, finished := bytes.Cut(p.partial[:min(len(p.partial), maxLine)], []byte("\n"))
		if !finished && !last && len(line) < maxLine {
			return
		}
		r.lines.write(p.job, line)
		p.partial = bytes.TrimPrefix(p.partial[len(line):], []byte("\n"))
	}
}

// handOver gives the pipes of background jobs to a process of their own, so that the unit can end.
// With nobody reading, such a job would die at its next line.
func (r *relay) handOver() {
	if len(r.pipes) == 0 {
		return
	}
	args := []string{Program, asRelay, r.lines.unit, string(r.lines.to)}
	files := []uintptr{uintptr(syscall.Stderr), uintptr(syscall.Stderr), uintptr(syscall.Stderr)}
	for fd, p := range r.pipes {
		r.writeLines(p, true)
		args, files = append(args, p.job), append(files, uintptr(fd))
	}
	_, err := syscall.ForkExec("/proc/self/exe", args, &syscall.ProcAttr{Dir: "/", Env: os.Environ(), Files: files})
	if err != nil {
		complain("cannot relay the output of background jobs: " + err.Error())
	}
}

// takeOver follows handOver, in the new process. It returns when the last pipe is closed.
func (r *relay) takeOver(jobs []string) {
	// The jobs get these too, and may print as they end.
	signal.Ignore(syscall.SIGTERM, syscall.SIGHUP)
	for i, job := range jobs {
		r.add(job, firstPipe+i)
	}
	for len(r.pipes) > 0 {
		r.copyNext(-1)
	}
}
