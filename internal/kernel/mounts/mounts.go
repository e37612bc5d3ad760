// Package mounts reads a process's mount table, and waits for it to change.
package mounts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// A Table is an open mountinfo file.
type Table struct {
	// fd is file's descriptor. It is blocking, and so stays out of Go's poller,
	// which would use up the kernel's one notice of a change.
	fd   int
	file *os.File
}

// Open opens a mountinfo file, such as /proc/1/mountinfo.
func Open(path string) (*Table, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return &Table{fd, os.NewFile(uintptr(fd), path)}, nil
}

// List returns the mounts as they are now, in the kernel's order.
func (t *Table) List() ([]Mount, error) {
	if _, err := t.file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	text, err := io.ReadAll(t.file)
	if err != nil {
		return nil, err
	}
	return parse(string(text)), nil
}

// Wait returns nil once the table has changed since Open or the last Wait,
// and the context's error when that ends.
func (t *Table) Wait(ctx context.Context) error {
	ended, end, err := os.Pipe()
	if err != nil {
		return err
	}
	defer ended.Close()
	defer end.Close()
	defer context.AfterFunc(ctx, func() { _ = end.Close() })()

	fds := []unix.PollFd{{Fd: int32(t.fd), Events: unix.POLLPRI}, {Fd: int32(ended.Fd()), Events: unix.POLLIN}}
	for {
		switch _, err := unix.Poll(fds, -1); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return fmt.Errorf("wait for %s: %w", t.file.Name(), err)
		default:
			return ctx.Err()
		}
	}
}

// Close must not be called during List or Wait.
func (t *Table) Close() error { return t.file.Close() }
