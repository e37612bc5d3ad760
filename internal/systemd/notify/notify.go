// Package notify speaks sd_notify. go-systemd's SdNotify is not used: it cannot
// attach a descriptor, opens a socket for each message, which fails when no
// descriptor is free, and makes its caller wait while systemd is busy.
package notify

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
)

const (
	// Past queueSize, messages are dropped. Clients are stored only up to busySize,
	// which leaves room for the hang-up of each and for the daemon's own messages.
	queueSize    = 3 * busySize
	busySize     = 2048
	maxTries     = 4
	retryDelay   = 50 * time.Millisecond
	flushTimeout = time.Second
	noFile       = -1
)

type message struct {
	text string
	fd   int // a duplicate that the sender closes, or noFile
	// reached, if set, is closed in place of sending anything.
	reached chan struct{}
}

// A Manager is the service manager's end of the protocol. A nil Manager, for a
// process that has none, ignores everything.
type Manager struct {
	conn    *net.UnixConn
	address unix.SockaddrUnix
	done    chan struct{}

	// mu keeps a send on queue apart from its closing, which Close does.
	mu     sync.Mutex
	queue  chan *message
	closed bool
}

// Open finds the manager through NOTIFY_SOCKET, which it hides from children.
func Open() (*Manager, error) {
	path := os.Getenv("NOTIFY_SOCKET")
	if path == "" {
		return nil, nil
	}
	_ = os.Unsetenv("NOTIFY_SOCKET")
	conn, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: path})
	if err != nil {
		return nil, fmt.Errorf("cannot reach NOTIFY_SOCKET: %w", err)
	}
	m := &Manager{conn: conn, address: unix.SockaddrUnix{Name: path}, done: make(chan struct{}), queue: make(chan *message, queueSize)}
	go m.deliver()
	return m, nil
}

// Send queues newline-separated assignments as one message. It never waits.
func (m *Manager) Send(text string) {
	if m != nil {
		m.enqueue(&message{text: text, fd: noFile})
	}
}

// SendFile is Send with a descriptor attached. The caller may close it at once.
func (m *Manager) SendFile(text string, conn syscall.Conn) error {
	if m == nil {
		return nil
	}
	fd, err := rawfd.Duplicate(conn)
	if err != nil {
		return err
	}
	if !m.enqueue(&message{text: text, fd: fd}) {
		_ = unix.Close(fd)
		return errors.New("the service manager is not reading")
	}
	return nil
}

// Busy reports whether so much is queued that a message which can wait should do so.
func (m *Manager) Busy() bool { return m != nil && len(m.queue) >= busySize }

// Flush returns when what is queued has been sent, or a moment has passed.
func (m *Manager) Flush() {
	if marker := (&message{reached: make(chan struct{})}); m != nil && m.enqueue(marker) {
		select {
		case <-marker.reached:
		case <-time.After(flushTimeout):
		}
	}
}

func (m *Manager) enqueue(msg *message) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed || len(m.queue) == queueSize {
		return false
	}
	m.queue <- msg
	return true
}

func (m *Manager) deliver() {
	defer close(m.done)
	for msg := range m.queue {
		if msg.reached != nil {
			close(msg.reached)
			continue
		}
		// A manager that re-executes may bind its socket anew.
		for try := 1; ; try++ {
			if err := m.write(msg); err == nil || errors.Is(err, net.ErrClosed) || try == maxTries {
				break
			}
			time.Sleep(retryDelay)
		}
		if msg.fd != noFile {
			_ = unix.Close(msg.fd)
		}
	}
}

// write goes below net, which refuses WriteMsgUnix on a connected datagram
// socket. Being connected is what lets it wait for room in the manager's queue.
func (m *Manager) write(msg *message) error {
	var rights []byte
	if msg.fd != noFile {
		rights = unix.UnixRights(msg.fd)
	}
	raw, err := m.conn.SyscallConn()
	if err != nil {
		return err
	}
	var sendErr error
	err = raw.Write(func(fd uintptr) bool {
		sendErr = unix.Sendmsg(int(fd), []byte(msg.text), rights, nil, unix.MSG_NOSIGNAL)
		if sendErr != nil && !errors.Is(sendErr, unix.EAGAIN) {
			_ = unix.Connect(int(fd), &m.address)
		}
		return !errors.Is(sendErr, unix.EAGAIN)
	})
	return errors.Join(err, sendErr)
}

// Close sends what is queued, waiting a second at most, and discards the rest.
func (m *Manager) Close() {
	if m == nil {
		return
	}
	m.mu.Lock()
	if !m.closed {
		m.closed = true
		close(m.queue)
	}
	m.mu.Unlock()
	select {
	case <-m.done:
	case <-time.After(flushTimeout):
	}
	_ = m.conn.Close()
}
