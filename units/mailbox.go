package units

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/loop"
)

// A mailbox is a FIFO that the daemon holds open at both ends, so that a
// message waits there until the task reads it.
type mailbox struct {
	path string
	fd   int
}

const mailboxPrefix = "mailbox-"

// SweepMailboxes clears away those of an earlier daemon that no task has taken over.
func (s *Scheduler) SweepMailboxes() {
	entries, _ := os.ReadDir(s.Dir)
	for _, entry := range entries {
		if token, found := strings.CutPrefix(entry.Name(), mailboxPrefix); found && s.running[token] == nil {
			_ = os.Remove(filepath.Join(s.Dir, entry.Name()))
		}
	}
}

// openMailbox keeps a FIFO that is there already, as its task may have it open.
func openMailbox(dir, name string) (*mailbox, error) {
	path := filepath.Join(dir, mailboxPrefix+name)
	if err := unix.Mkfifo(path, 0o600); err != nil && !errors.Is(err, unix.EEXIST) {
		return nil, fmt.Errorf("cannot make the FIFO %s: %w", path, err)
	}
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		_ = os.Remove(path)
		return nil, fmt.Errorf("cannot open the FIFO %s: %w", path, err)
	}
	return &mailbox{path, fd}, nil
}

func (m *mailbox) close() {
	if m != nil {
		_ = os.Remove(m.path)
		_ = unix.Close(m.fd)
	}
}

// Deliver writes a line to the running tasks that have the address, or it as
// their PID, and counts those that took it. It must not run on the loop.
func (s *Scheduler) Deliver(ctx context.Context, address, text string) (int, error) {
	candidates, err := loop.Ask(ctx, s.Loop, s.listeners)
	if err != nil {
		return 0, err
	}
	pid, _ := strconv.Atoi(address)
	for t, process := range candidates {
		if t.plan().Mailbox.Address != address && (pid <= 0 || process == nil || process.PID(ctx) != pid) {
			delete(candidates, t)
		}
	}
	return loop.Ask(ctx, s.Loop, func() (delivered int) {
		for t := range candidates {
			if t.run == nil || t.run.mailbox == nil {
				continue
			}
			if _, err := unix.Write(t.run.mailbox.fd, []byte(text+"\n")); err != nil {
				s.Log.Warn("a task is not reading its messages", "rule", t.Rule.Name, "error", err)
			} else {
				delivered++
			}
		}
		return delivered
	})
}

func (s *Scheduler) listeners() map[*Task]Process {
	found := map[*Task]Process{}
	for _, t := range s.running {
		if t.run.mailbox != nil && !t.plan().Mailbox.Deaf {
			found[t] = t.run.process
		}
	}
	return found
}
