package queues

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/loop"
)

const mailboxPrefix = "mailbox-"

// A mailbox is a FIFO that the daemon holds open at both ends, so that a
// message waits there until the task reads it.
type mailbox struct {
	path string
	fd   int
}

// A Process is a task's running command.
type Process interface {
	PID(context.Context) int
}

// Prepare opens the task's mailbox, if its rule has one, and returns the
// arguments that tell its command of it.
func (q *Queues[T]) Prepare(e *Entry, token string) (args []string, err error) {
	if e.Rule.Plan.Mailbox == nil || q.Dir == "" {
		return nil, nil
	}
	path := filepath.Join(q.Dir, mailboxPrefix+token)
	if e.mailbox != nil {
		return []string{path}, nil
	}
	// A FIFO that is there already is kept, as the task may have it open.
	if err := unix.Mkfifo(path, 0o600); err != nil && !errors.Is(err, unix.EEXIST) {
		return nil, fmt.Errorf("cannot make the FIFO %s: %w", path, err)
	}
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		_ = os.Remove(path)
		return nil, fmt.Errorf("cannot open the FIFO %s: %w", path, err)
	}
	e.mailbox = &mailbox{path, fd}
	return []string{path}, nil
}

func (e *Entry) closeMailbox() {
	if e.mailbox != nil {
		_ = os.Remove(e.mailbox.path)
		_ = unix.Close(e.mailbox.fd)
		e.mailbox = nil
	}
}

// SweepMailboxes removes the FIFOs of an earlier daemon that no task has taken over.
func (q *Queues[T]) SweepMailboxes() {
	files, _ := os.ReadDir(q.Dir)
	for _, file := range files {
		path := filepath.Join(q.Dir, file.Name())
		owns := func(e *Entry) bool { return e.mailbox != nil && e.mailbox.path == path }
		if strings.HasPrefix(file.Name(), mailboxPrefix) && !slices.ContainsFunc(q.running, owns) {
			_ = os.Remove(path)
		}
	}
}

// Deliver writes a line to the running tasks that have the address, or it as
// their PID, and counts those that took it. It must not run on the loop, as it
// may have to ask systemd for the PIDs.
func (q *Queues[T]) Deliver(ctx context.Context, address, text string) (int, error) {
	candidates, err := loop.Ask(ctx, q.Loop, q.listeners)
	if err != nil {
		return 0, err
	}
	pid, _ := strconv.Atoi(address)
	maps.DeleteFunc(candidates, func(e *Entry, process Process) bool {
		return e.Rule.Plan.Mailbox.Address != address && (pid <= 0 || process == nil || process.PID(ctx) != pid)
	})
	return loop.Ask(ctx, q.Loop, func() (delivered int) {
		for e := range candidates {
			if e.mailbox == nil {
				continue
			}
			if _, err := unix.Write(e.mailbox.fd, []byte(text+"\n")); err != nil {
				q.Log.Warn("a task is not reading its messages", "rule", e.Rule.Name, "error", err)
			} else {
				delivered++
			}
		}
		return delivered
	})
}

func (q *Queues[T]) listeners() map[*Entry]Process {
	found := map[*Entry]Process{}
	for _, e := range q.running {
		if e.mailbox != nil && !e.Rule.Plan.Mailbox.Deaf {
			found[e] = e.process
		}
	}
	return found
}
