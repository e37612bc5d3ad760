package main

import (
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"acpid-ng/internal/event"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// serve sends text to one client, and then hangs up or waits for the client to.
func serve(t *testing.T, text string, hangUp bool) string {
	path := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		if _, err := io.WriteString(conn, text); err == nil && !hangUp {
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	return path
}

func TestRun(t *testing.T) {
	const three = "a 1\n\xff b \r\n\n"
	longest := strings.Repeat("x", event.MaxLine) + "\n"
	for _, tc := range []struct {
		name, args, sent string
		hangUp           bool
		stdout, stderr   string
		status           int
	}{
		{name: "count", args: "-c 1", sent: three, stdout: "a 1\n"},
		{name: "unchanged", args: "--count 3", sent: three, stdout: three},
		{name: "equals", args: "--count=1", sent: three, stdout: "a 1\n"},
		{name: "prefix", args: "--co 1 stray", sent: three, stdout: "a 1\n"},
		{name: "leading digits", args: "-c1x", sent: three, stdout: "a 1\n"},
		{name: "time", args: "--time 1", sent: three + "torn", stdout: three},
		{name: "huge time", args: "-t 99999999999999999999 -c 3", sent: three, stdout: three},
		{name: "hang-up", args: "-c 0", sent: three + "torn", hangUp: true, stdout: three, stderr: "connection closed\n"},
		{name: "longest line", args: "-c 1", sent: longest, stdout: longest},
		{name: "line too long", sent: "x" + longest, stderr: "a line of over 65536 bytes", status: 1},
		{name: "no socket", args: "-s /nonexistent/s", stderr: "acpi_listen: can't open socket /nonexistent/s: no such file or directory\n", status: 1},
		{name: "negative", args: "-c -1", stderr: "give a whole number", status: 1},
		{name: "word", args: "-t soon", stderr: "give a whole number", status: 1},
		{name: "unknown flag", args: "--colour", stderr: "Usage:", status: 1},
		{name: "unknown letter", args: "--é", stderr: "Usage:", status: 1},
		{name: "version", args: "-v", stdout: "acpid-ng devel\n"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var stdout, stderr strings.Builder
			status := run(append([]string{"-s", serve(t, tc.sent, tc.hangUp)}, strings.Fields(tc.args)...), &stdout, &stderr)
			if status != tc.status || stdout.String() != tc.stdout || !strings.Contains(stderr.String(), tc.stderr) || tc.stderr == "" && stderr.Len() > 0 {
				t.Errorf("got status %d, stdout %.80q, stderr %q", status, stdout.String(), stderr.String())
			}
		})
	}
}

func TestHelpGoesToStandardOutput(t *testing.T) {
	var stdout strings.Builder
	if status := run([]string{"-h"}, &stdout, io.Discard); status != 0 || !strings.Contains(stdout.String(), "--socketfile PATH") {
		t.Errorf("got status %d and %q", status, stdout.String())
	}
}
