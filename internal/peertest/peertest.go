// Package peertest helps tests wait, skip, and play the other end of a socket.
package peertest

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Patience bounds every wait, so that a test fails rather than hangs.
const Patience = 30 * time.Second

// Users that every distribution has.
const (
	Nobody = 65534
	Daemon = 1
)

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Receive waits for a value.
func Receive[T any](t testing.TB, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(Patience):
		t.Fatalf("gave up waiting for a %T", value)
	}
	return value
}

// Need skips the test if err says that something is missing, or fails it in CI.
func Need(t testing.TB, err error) {
	t.Helper()
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip(err)
	}
	Must(t, err)
}

// NeedTool is Need for a program, whose path it returns.
func NeedTool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	Need(t, err)
	return path
}

// NeedGuest stops a test that would take over a real machine.
func NeedGuest(t testing.TB) {
	t.Helper()
	if os.Getenv("LAPTOP_GUEST") == "" {
		t.Fatal("this test runs only on the virtual laptop: use `make test-vm`")
	}
}

// SocketPath returns a short path in a PublicFolder.
func SocketPath(t testing.TB) string {
	t.Helper()
	return filepath.Join(PublicFolder(t), "socket")
}

// PublicFolder returns a new folder that, unlike t.TempDir, any user may enter and list.
func PublicFolder(t testing.TB) string {
	t.Helper()
	folder, err := os.MkdirTemp("", "acpid")
	Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	Must(t, os.Chmod(folder, 0o755))
	return folder
}

// AsUser calls connect on a thread that has another user's id, and so makes
// sockets with that user's credentials. It skips the test unless run by root.
func AsUser(t testing.TB, uid int, connect func()) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root can act as another user")
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	become := func(uid int) {
		// unix.Setresuid would change every thread.
		if _, _, errno := unix.RawSyscall(unix.SYS_SETRESUID, ^uintptr(0), uintptr(uid), ^uintptr(0)); errno != 0 {
			t.Fatal(errno)
		}
	}
	become(uid)
	defer become(0)
	connect()
}

// A Log keeps what is logged at level info and above.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

// Logger returns a logger that writes to l.
func (l *Log) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

// Count returns how often text was logged.
func (l *Log) Count(text string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), text)
}
