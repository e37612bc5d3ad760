package direct

import (
	"context"
	"os"
	"os/exec"
	"sync"
	"syscall"

	"acpid-ng/internal/task"
)

// A relay stands between the jobs and one of the daemon's streams. A command that opens
// /dev/stderr needs a pipe there: it cannot open a socket, and would empty a log file.
type relay struct {
	stream *os.File

	mu sync.Mutex
	// pipe leads to a cat, which stays until the daemon and all the jobs' children have closed it.
	pipe *os.File
	// ended is closed when the latest cat has exited.
	ended chan struct{}
}

// file returns what a job is to write to. That is the stream itself if it needs no relay, or none can be had.
func (r *relay) file() *os.File {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pipe != nil {
		return r.pipe
	}
	info, err := r.stream.Stat()
	if err != nil || info.Mode()&(os.ModeNamedPipe|os.ModeCharDevice) != 0 || r.start() != nil {
		return r.stream
	}
	return r.pipe
}

func (r *relay) start() error {
	program, _, err := task.FindProgram("cat")
	if err != nil {
		return err
	}
	reading, writing, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reading.Close()
	// cat exits if the disk is full, and a job would then die at its next line.
	const copyOn = `until "$0"; do test $? -lt 126 || exit; done`
	cat := &exec.Cmd{Path: shell, Args: []string{shell, "-c", copyOn, program}, Dir: "/", Stdin: reading, Stdout: r.stream, SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}
	if err := cat.Start(); err != nil {
		_ = writing.Close()
		return err
	}
	// A job may be another user's.
	_ = writing.Chmod(0o622)
	ended := make(chan struct{})
	r.pipe, r.ended = writing, ended
	go func() {
		_ = cat.Wait()
		r.close()
		close(ended)
	}()
	return nil
}

func (r *relay) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	_ = r.pipe.Close()
	r.pipe = nil
}

// drain follows close. It waits until all that the jobs have written is in the stream, or ctx ends.
func (r *relay) drain(ctx context.Context) {
	r.mu.Lock()
	ended := r.ended
	r.mu.Unlock()
	if ended != nil {
		select {
		case <-ended:
		case <-ctx.Done():
		}
	}
}
