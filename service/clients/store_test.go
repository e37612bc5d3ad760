package clients

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/fdstore"
	"acpid-ng/internal/systemd/notify"
)

const childSocket = "CLIENTS_TEST_SOCKET"

// runChild is a daemon that broadcasts its standard input.
func runChild(path string) error {
	_ = os.Setenv("LISTEN_PID", fmt.Sprint(os.Getpid()))
	manager, err := notify.Open()
	if err != nil {
		return err
	}
	defer manager.Close()
	hub, err := Listen(Options{Path: path, Mode: 0o600, MaxClients: 256}, fdstore.Inherit(manager, slog.Default()), slog.Default())
	if err != nil {
		return err
	}
	defer hub.Close()
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		hub.Broadcast(lines.Text())
	}
	return nil
}

// A supervisor keeps descriptors for the child as systemd does.
type supervisor struct {
	t     *testing.T
	path  string
	child *exec.Cmd
	input io.WriteCloser

	mu   sync.Mutex
	kept map[string]*os.File
}

func supervise(t *testing.T) *supervisor {
	s := &supervisor{t: t, path: peertest.SocketPath(t), kept: map[string]*os.File{}}
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: s.path + ".notify"})
	must(t, err)
	t.Cleanup(func() {
		s.kill()
		conn.Close()
	})
	go func() {
		text, control := make([]byte, 256), make([]byte, 256)
		for {
			n, controlSize, _, _, err := conn.ReadMsgUnix(text, control)
			if err != nil {
				return
			}
			_, name, _ := strings.Cut(string(text[:n]), "FDNAME=")
			s.mu.Lock()
			s.kept[name].Close()
			delete(s.kept, name)
			if messages, _ := unix.ParseSocketControlMessage(control[:controlSize]); len(messages) > 0 {
				fds, _ := unix.ParseUnixRights(&messages[0])
				s.kept[name] = os.NewFile(uintptr(fds[0]), name)
			}
			s.mu.Unlock()
		}
	}()
	s.start()
	s.awaitClients(0)
	return s
}

func (s *supervisor) start() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.child = exec.Command(os.Args[0])
	var names []string
	for name, file := range s.kept {
		names, s.child.ExtraFiles = append(names, name), append(s.child.ExtraFiles, file)
	}
	s.child.Env = []string{childSocket + "=" + s.path, "NOTIFY_SOCKET=" + s.path + ".notify",
		fmt.Sprint("LISTEN_FDS=", len(names)), "LISTEN_FDNAMES=" + strings.Join(names, ":")}
	s.child.Stderr = os.Stderr
	var err error
	s.input, err = s.child.StdinPipe()
	must(s.t, err)
	must(s.t, s.child.Start())
}

func (s *supervisor) kill() {
	_ = s.child.Process.Kill()
	_ = s.child.Wait()
}

// awaitClients waits until the store holds the listener and so many clients.
func (s *supervisor) awaitClients(want int) {
	s.t.Helper()
	peertest.Eventually(s.t, fmt.Sprint(want, " stored clients"), func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return len(s.kept) == 1+want
	})
}

func (s *supervisor) send(count int) {
	for i := range count {
		fmt.Fprintln(s.input, ordinary(i))
	}
}

func TestClientsOutliveACrashAndARestart(t *testing.T) {
	s := supervise(t)
	var readers []*reader
	for range maxStoredAtOnce + 2 {
		readers = append(readers, connect(t, s.path))
	}
	s.awaitClients(len(readers))
	for _, stop := range []func(){s.kill, func() { s.input.Close(); must(t, s.child.Wait()) }} {
		stop()
		readers = append(readers, connect(t, s.path))
		s.start()
		s.send(1)
		for _, r := range readers {
			r.expect(ordinary(0))
		}
		s.awaitClients(len(readers))
	}
	for _, r := range readers {
		r.Close()
	}
	s.awaitClients(0)
}

func TestLaggingClientIsOutOfTheStore(t *testing.T) {
	const count = 5000
	s := supervise(t)
	r := connect(t, s.path)
	s.awaitClients(1)
	s.send(count)
	s.awaitClients(0)
	for i := range count {
		r.expect(ordinary(i))
	}
	s.awaitClients(1)
	s.send(count)
	s.awaitClients(0)
	s.kill()
	r.expectPrefix(ordinary)
}

func TestRemovedSocketFileIsMadeAgain(t *testing.T) {
	s := supervise(t)
	s.kill()
	must(t, os.Remove(s.path))
	s.start()
	peertest.Eventually(t, "the socket", func() bool {
		conn, err := net.Dial("unix", s.path)
		return err == nil && conn.Close() == nil
	})
}
