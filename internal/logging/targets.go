package logging

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"time"
)

// Stream writes one line an entry, with the time in front if stamped is set.
func Stream(w io.Writer, stamped bool) Target { return stream{w, stamped} }

type stream struct {
	w       io.Writer
	stamped bool
}

func (s stream) close() {}

func (s stream) write(e *entry) error {
	prefix := "acpid: "
	if s.stamped {
		prefix = e.time.Format(time.RFC3339) + " " + prefix
	}
	_, err := io.WriteString(s.w, prefix+e.text()+"\n")
	return err
}

// Journal writes each field as a journal field, ACPID_ and its key.
//
// go-systemd's writer is not used: its socket is unconnected, and on such a
// socket Go spins for as long as journald does not read.
func Journal() Target {
	return &datagrams{path: "/run/systemd/journal/socket", format: func(e *entry) string {
		var text strings.Builder
		fmt.Fprintf(&text, "SYSLOG_IDENTIFIER=acpid\nSYSLOG_FACILITY=%d\nPRIORITY=%d\nMESSAGE=%s\n", daemonFacility, priority(e.level), e.text())
		for _, f := range e.fields {
			text.WriteString("ACPID_" + strings.ToUpper(f.key) + "=" + f.value + "\n")
		}
		return text.String()
	}}
}

// Syslog writes to the local syslog daemon, as acpid does.
func Syslog() Target {
	return &datagrams{path: "/dev/log", format: func(e *entry) string {
		return fmt.Sprintf("<%d>%s acpid: %s", daemonFacility<<3|priority(e.level), e.time.Format(time.Stamp), e.text())
	}}
}

const daemonFacility = 3

func priority(level slog.Level) int {
	switch {
	case level >= slog.LevelError:
		return 3
	case level >= slog.LevelWarn:
		return 4
	case level >= slog.LevelInfo:
		return 6
	default:
		return 7
	}
}

type datagrams struct {
	path   string
	format func(*entry) string
	conn   *net.UnixConn
}

func (d *datagrams) write(e *entry) error {
	message := []byte(d.format(e))
	if d.conn != nil {
		if _, err := d.conn.Write(message); err == nil {
			return nil
		}
		// The reader may have restarted.
		d.close()
	}
	conn, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: d.path})
	if err != nil {
		return err
	}
	d.conn = conn
	_, err = conn.Write(message)
	return err
}

func (d *datagrams) close() {
	if d.conn != nil {
		_ = d.conn.Close()
		d.conn = nil
	}
}
