package clients

import (
	"cmp"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"acpid-ng/internal/kernel/rawfd"
)

const (
	clientPrefix = "client-"
	// retryDelay is how long a client waits to be stored if it cannot be at once.
	// It keeps clients that come and go, or lag now and then, from flooding
	// systemd with messages. A failed accept is retried after it too.
	retryDelay = 250 * time.Millisecond
	// maxStoredAtOnce is how many new clients in that time are stored without the wait.
	maxStoredAtOnce = 64
	// maxStored is half of the units' FileDescriptorStoreMax=. The rest is for the daemon's own descriptors.
	maxStored = 2048
)

func (h *Hub) scheduleRetryLocked() {
	if h.retryTimer == nil && !h.closed {
		h.retryTimer = time.AfterFunc(retryDelay, h.retry)
	}
}

// retry stores the clients that are up to date, and tries a failed accept again.
func (h *Hub) retry() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	h.retryTimer, h.newClients = nil, 0
	for _, c := range h.clients {
		h.keepLocked(c)
	}
	h.recheckListener()
}

// storeNewLocked gives a new client its id, and stores it now or at the next retry.
func (h *Hub) storeNewLocked(c *client) {
	h.lastID++
	c.id = h.lastID
	if h.store == nil {
		return
	}
	if h.newClients++; h.newClients <= maxStoredAtOnce {
		h.keepLocked(c)
	}
	h.scheduleRetryLocked()
}

func (c *client) storedName() string { return clientPrefix + strconv.FormatUint(c.id, 10) }

// keepLocked stores a client, unless it lags: a crash would lose its backlog, and
// it would stay connected with lines missing.
func (h *Hub) keepLocked(c *client) {
	switch {
	case h.store == nil, c.kept, c.lagging:
	case h.stored >= maxStored:
		h.warnStoreFullLocked()
	case h.store.Busy():
		h.scheduleRetryLocked()
	default:
		c.kept = true
		h.stored++
		h.store.Keep(c.storedName(), descriptor(c.fd))
	}
}

func (h *Hub) warnStoreFullLocked() {
	if !h.storeWasFull {
		h.storeWasFull = true
		h.log.Warn("there are so many clients that a restart will disconnect the newest", "kept", maxStored)
	}
}

func (h *Hub) unkeepLocked(c *client) {
	if c.kept {
		c.kept = false
		h.stored--
		h.store.Drop(c.storedName())
		// Another client may wait for the place.
		h.scheduleRetryLocked()
	}
}

// takeBackLocked admits the clients that the last process stored.
func (h *Hub) takeBackLocked() {
	for name, file := range h.store.TakeAll(clientPrefix) {
		// A name that is no number gets id 0, which no new client has.
		id, _ := strconv.ParseUint(strings.TrimPrefix(name, clientPrefix), 10, 64)
		h.lastID = max(h.lastID, id)
		var c *client
		if fd, err := rawfd.Duplicate(file); err == nil {
			c = h.admitLocked(fd)
		}
		_ = file.Close()
		if c == nil {
			h.store.Drop(name)
			continue
		}
		c.id, c.kept = id, true
		h.stored++
	}
	slices.SortFunc(h.clients, func(a, b *client) int { return cmp.Compare(a.id, b.id) })
}

// A descriptor makes a syscall.Conn, which the store needs, of a bare number.
type descriptor int

func (d descriptor) SyscallConn() (syscall.RawConn, error) { return d, nil }

func (d descriptor) Control(use func(uintptr)) error {
	use(uintptr(d))
	return nil
}

func (descriptor) Read(func(uintptr) bool) error  { return os.ErrInvalid }
func (descriptor) Write(func(uintptr) bool) error { return os.ErrInvalid }
