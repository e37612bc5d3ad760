package notify_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/internal/systemd/notify"
)

// queueSize is how many messages must be able to wait.
const queueSize = 2048

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A listener is systemd's end of the socket.
type listener struct {
	*net.UnixConn
	t *testing.T
}

func listen(t *testing.T, path string) listener {
	t.Helper()
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	peertest.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	peertest.Must(t, conn.SetReadDeadline(time.Now().Add(peertest.Patience)))
	return listener{conn, t}
}

func connect(t *testing.T, path string) (*notify.Manager, listener) {
	t.Helper()
	l := listen(t, path)
	t.Setenv("NOTIFY_SOCKET", path)
	m, err := notify.Open()
	peertest.Must(t, err)
	t.Cleanup(m.Close)
	return m, l
}

// expect reads the next message, and returns the file attached to it, or nil.
func (l listener) expect(want string) *os.File {
	l.t.Helper()
	text, control := make([]byte, 256), make([]byte, 256)
	size, controlSize, _, _, err := l.ReadMsgUnix(text, control)
	peertest.Must(l.t, err)
	if got := string(text[:size]); got != want {
		l.t.Fatalf("got %q, want %q", got, want)
	}
	if controlSize == 0 {
		return nil
	}
	messages, err := unix.ParseSocketControlMessage(control[:controlSize])
	peertest.Must(l.t, err)
	fds, err := unix.ParseUnixRights(&messages[0])
	peertest.Must(l.t, err)
	return os.NewFile(uintptr(fds[0]), want)
}

// pipe's reader sees the end once every copy of the writer is closed.
func pipe(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	peertest.Must(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	peertest.Must(t, r.SetReadDeadline(time.Now().Add(peertest.Patience)))
	return r, w
}

func expectAll(t *testing.T, r *os.File, want string) {
	t.Helper()
	if got, err := io.ReadAll(r); string(got) != want || err != nil {
		t.Errorf("got %q, %v; want %q and the end", got, err, want)
	}
}

func TestWithoutAManager(t *testing.T) {
	for path, fails := range map[string]bool{"": false, peertest.SocketPath(t): true} {
		t.Setenv("NOTIFY_SOCKET", path)
		m, err := notify.Open()
		if m != nil || (err != nil) != fails || os.Getenv("NOTIFY_SOCKET") != "" {
			t.Fatalf("%q: got %v, %v, and the variable is %q", path, m, err, os.Getenv("NOTIFY_SOCKET"))
		}
		m.Send("READY=1")
		peertest.Must(t, m.SendFile("FDSTORE=1", os.Stdin))
		m.Close()
	}
}

func TestCloseSendsWhatIsQueued(t *testing.T) {
	for _, path := range []string{peertest.SocketPath(t), fmt.Sprint("@acpid-notify-test-", os.Getpid())} {
		m, l := connect(t, path)
		if value, set := os.LookupEnv("NOTIFY_SOCKET"); set {
			t.Errorf("children would see %q", value)
		}
		m.Send("READY=1\nSTATUS=up")
		m.Send("STOPPING=1")
		m.Close()
		if l.expect("READY=1\nSTATUS=up") != nil || l.expect("STOPPING=1") != nil {
			t.Error("a descriptor came along")
		}
		if m.SendFile("FDSTORE=1", os.Stdin) == nil {
			t.Error("a closed manager took a descriptor")
		}
	}
}

func TestFileMayBeClosedAtOnce(t *testing.T) {
	m, l := connect(t, peertest.SocketPath(t))
	r, w := pipe(t)
	peertest.Must(t, m.SendFile("FDSTORE=1", w))
	peertest.Must(t, w.Close())
	if m.SendFile("CLOSED=1", w) == nil {
		t.Error("a closed file was sent")
	}
	stored := l.expect("FDSTORE=1")
	_, err := stored.WriteString("same pipe")
	peertest.Must(t, errors.Join(err, stored.Close()))
	expectAll(t, r, "same pipe")
}

// fill sends numbered copies of file until one is refused, and counts the rest.
func fill(t *testing.T, m *notify.Manager, file *os.File) (taken int) {
	t.Helper()
	for ; m.SendFile(strconv.Itoa(taken), file) == nil; taken++ {
		if taken > 4*queueSize {
			t.Fatal("the queue has no bound")
		}
	}
	if taken < queueSize {
		t.Fatalf("only %d messages were taken", taken)
	}
	return taken
}

func TestBusyManagerGetsTheOldestInOrder(t *testing.T) {
	m, l := connect(t, peertest.SocketPath(t))
	r, w := pipe(t)
	for i := range fill(t, m, w) {
		peertest.Must(t, l.expect(strconv.Itoa(i)).Close())
	}
	m.Send("AGAIN=1")
	l.expect("AGAIN=1")
	peertest.Must(t, w.Close())
	expectAll(t, r, "")
}

func TestCloseGivesUpOnAManagerThatDoesNotRead(t *testing.T) {
	m, l := connect(t, peertest.SocketPath(t))
	r, w := pipe(t)
	fill(t, m, w)
	m.Close()
	peertest.Must(t, errors.Join(w.Close(), l.Close()))
	expectAll(t, r, "")
}

func TestManagerBindsItsSocketAnew(t *testing.T) {
	path := peertest.SocketPath(t)
	m, l := connect(t, path)
	peertest.Must(t, errors.Join(l.Close(), os.Remove(path)))
	l = listen(t, path)
	m.Send("FIRST=1")
	l.expect("FIRST=1")

	// While there is no socket, a message is given up and its descriptor closed.
	peertest.Must(t, errors.Join(l.Close(), os.Remove(path)))
	r, w := pipe(t)
	peertest.Must(t, errors.Join(m.SendFile("LOST=1", w), w.Close()))
	expectAll(t, r, "")
	l = listen(t, path)
	m.Send("SECOND=1")
	l.expect("SECOND=1")
}

func TestSendNeedsNoFreeDescriptor(t *testing.T) {
	m, l := connect(t, peertest.SocketPath(t))
	defer sourcetest.ExhaustDescriptors(t)()
	if m.SendFile("FDSTORE=1", os.Stdin) == nil {
		t.Error("a descriptor was queued without a copy")
	}
	m.Send("WATCHDOG=1")
	l.expect("WATCHDOG=1")
}
