// Package clients serves acpid's socket: each client gets each line whole and
// in order, or else is disconnected.
package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/systemd/fdstore"
)

// flushTimeout is how long Close waits for clients that lag.
const flushTimeout = 500 * time.Millisecond

// Options say where to listen, and for whom.
type Options struct {
	Path string
	// Mode is UnsetMode, and Group empty, unless the user has asked for one.
	Mode  fs.FileMode
	Group string
	// MaxClients bounds the clients that are not root's.
	MaxClients int
	// Inherited is a listener from LISTEN_FDS or standard input, or nil. The hub
	// works on a duplicate, and ignores Path, Mode and Group.
	Inherited *os.File
}

// A Hub is safe for concurrent use. One goroutine accepts clients, notices
// hang-ups and writes to those that lag. All others are written to by Broadcast's caller.
type Hub struct {
	log        *slog.Logger
	store      *fdstore.Store
	maxClients int
	listener   int
	// epoll is the descriptor of poller, through which Go waits for it.
	epoll  int
	poller *os.File
	done   chan struct{}

	mu sync.Mutex
	// clients are in the order of connection.
	clients []*client
	// slots counts the clients of each user but root.
	slots   map[uint32]int
	backlog backlog
	// lagging counts the clients that are fed from the backlog.
	lagging int
	// flushed is closed when no client lags any more, if Close waits for that.
	flushed chan struct{}
	// retryTimer is nil unless a retry is due. newClients counts those since the last.
	retryTimer *time.Timer
	newClients int
	lastID     uint64
	// stored counts the clients that are in the descriptor store.
	stored int
	closed bool

	dropped, refused           uint64
	acceptFailed, storeWasFull bool
}

// Listen opens the socket, and takes back the clients of the last process.
func Listen(opts Options, store *fdstore.Store, log *slog.Logger) (*Hub, error) {
	listener, err := openListener(opts, store)
	if err != nil {
		return nil, err
	}
	h := &Hub{log: log, store: store, maxClients: opts.MaxClients, listener: listener, done: make(chan struct{}), slots: map[uint32]int{}}
	if err := h.openPoller(); err != nil {
		_ = unix.Close(listener)
		return nil, fmt.Errorf("cannot wait for clients: %w", err)
	}
	h.mu.Lock()
	h.takeBackLocked()
	h.mu.Unlock()
	go h.poll()
	return h, nil
}

func (h *Hub) openPoller() (err error) {
	if h.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return err
	}
	// The listener is edge-triggered, so that a failing accept does not spin.
	err = errors.Join(unix.SetNonblock(h.epoll, true), h.watch(unix.EPOLL_CTL_ADD, h.listener, unix.EPOLLIN|unix.EPOLLET))
	if err != nil {
		_ = unix.Close(h.epoll)
		return err
	}
	h.poller = os.NewFile(uintptr(h.epoll), "clients")
	return nil
}

// watch changes what wakes the poller. A hang-up always does.
func (h *Hub) watch(op, fd int, events uint32) error {
	return unix.EpollCtl(h.epoll, op, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

func (h *Hub) poll() {
	defer close(h.done)
	raw, err := h.poller.SyscallConn()
	if err == nil {
		err = raw.Read(func(uintptr) bool {
			for h.serveOne() {
			}
			return false
		})
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.closed {
		h.log.Error("cannot wait for clients any more", "error", err)
	}
}

// serveOne does one small piece of work, so that Broadcast never waits long
// for the lock. It reports whether there may be more.
func (h *Hub) serveOne() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return false
	}
	var ready [1]unix.EpollEvent
	if n, err := unix.EpollWait(h.epoll, ready[:], 0); n <= 0 {
		return errors.Is(err, unix.EINTR)
	}
	fd := int(ready[0].Fd)
	if fd == h.listener {
		if h.acceptLocked() {
			h.recheckListener()
		}
		return true
	}
	for _, c := range h.clients {
		if c.fd != fd {
			continue
		}
		if ready[0].Events&(unix.EPOLLHUP|unix.EPOLLERR) != 0 {
			c.gone = true
		} else {
			h.catchUpLocked(c, pollerBatch)
		}
	}
	h.removeGoneLocked()
	return true
}

// recheckListener wakes the poller again if a connection still waits.
func (h *Hub) recheckListener() {
	_ = h.watch(unix.EPOLL_CTL_MOD, h.listener, unix.EPOLLIN|unix.EPOLLET)
}

// Stats returns the number of clients, and how many were ever disconnected for
// lagging or turned away.
func (h *Hub) Stats() (connected int, dropped, refused uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.clients), h.dropped, h.refused
}

// Close gives lagging clients a moment, and disconnects those that still lag.
// The rest stay connected if there is a descriptor store. The socket file stays.
func (h *Hub) Close() {
	h.awaitFlush()
	h.mu.Lock()
	if h.closed {
		h.mu.Unlock()
		return
	}
	h.closed = true
	if h.retryTimer != nil {
		h.retryTimer.Stop()
	}
	for _, c := range h.clients {
		c.gone = c.lagging
	}
	h.removeGoneLocked()
	for _, c := range h.clients {
		h.keepLocked(c)
		_ = unix.Close(c.fd)
	}
	h.clients = nil
	_ = unix.Close(h.listener)
	h.mu.Unlock()
	_ = h.poller.Close()
	<-h.done
}

func (h *Hub) awaitFlush() {
	flushed := make(chan struct{})
	h.mu.Lock()
	h.flushed = flushed
	h.removeGoneLocked()
	h.mu.Unlock()
	select {
	case <-flushed:
	case <-time.After(flushTimeout):
	}
}
