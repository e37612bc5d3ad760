package worker

import (
	"bytes"
	"errors"
	"fmt"
	"syscall"
)

// A Destination is where the jobs' output goes.
type Destination string

// Destinations.
const (
	ToJournal Destination = "journal"
	ToStderr  Destination = "stderr"
)

const (
	// JournalIdentifier is on every line that a job prints.
	JournalIdentifier = "acpid-action"
	// JobField is the journal field that names a line's job.
	JobField = "ACPID_ACTION_ID"
)

// journalSocket is a variable for the tests' sake.
var journalSocket = "/run/systemd/journal/socket"

// A lineWriter sends the jobs' lines to their destination.
type lineWriter struct {
	unit   string
	to     Destination
	socket int
}

func newLineWriter(unit string, to Destination) *lineWriter {
	socket, _ := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_DGRAM|syscall.SOCK_CLOEXEC, 0)
	return &lineWriter{unit, to, socket}
}

// write also uses standard error if the unit's sandbox hides the journal's socket.
func (w *lineWriter) write(job string, line []byte) {
	if w.to == ToStderr || w.sendToJournal(job, line) != nil {
		_, _ = syscall.Write(syscall.Stderr, fmt.Appendf(nil, "%s\n", line))
	}
}

// sendToJournal trims a line, and skips an empty one, as journald does with a stream.
// It names the unit, which journald cannot look up once the worker has exited.
func (w *lineWriter) sendToJournal(job string, line []byte) error {
	line = bytes.TrimRight(line, " \t\r")
	if len(line) == 0 {
		return nil
	}
	entry := fmt.Appendf(nil, "SYSLOG_IDENTIFIER=%s\nSYSLOG_FACILITY=3\nPRIORITY=6\nOBJECT_SYSTEMD_UNIT=%s\n%s=%s\nMESSAGE=%s\n",
		JournalIdentifier, w.unit, JobField, job, line)
	for {
		err := syscall.Sendto(w.socket, entry, 0, &syscall.SockaddrUnix{Name: journalSocket})
		if !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}
