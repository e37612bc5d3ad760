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
	// choreDelay is how long put-off work waits. It keeps clients that come and
	// go, or lag now and then, from flooding systemd with messages.
	choreDelay = 250 * time.Millisecond
	// promptKeeps is how many new clients in that time are stored at once.
	promptKeeps = 64
)

// chores is the state of put-off work. Its timer runs only while there is some.
type chores struct {
	timer    *time.Timer
	welcomed int
	lastID   uint64
}

func (c *chores) stop() {
	if c.timer != nil {
		c.timer.Stop()
	}
}

func (h *Hub) scheduleChoresLocked() {
	if h.chores.timer == nil {
		h.chores.timer = time.AfterFunc(choreDelay, h.doChores)
	}
}

// doChores stores the clients that are up to date, and retries a failed accept.
func (h *Hub) doChores() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	h.chores.timer, h.chores.welcomed = nil, 0
	for _, c := range h.clients {
		h.keepLocked(c)
	}
	h.recheckListener()
}

func (h *Hub) welcomeLocked(c *client) {
	h.chores.lastID++
	c.id = h.chores.lastID
	if h.store == nil {
		return
	}
	if h.chores.welcomed++; h.chores.welcomed <= promptKeeps {
		h.keepLocked(c)
	}
	h.scheduleChoresLocked()
}

func (c *client) storedName() string { return clientPrefix + strconv.FormatUint(c.id, 10) }

// keepLocked stores a client, unless a crash would then leave it with a gap.
func (h *Hub) keepLocked(c *client) {
	if !c.kept && !c.lagging {
		c.kept = true
		h.store.Keep(c.storedName(), descriptor(c.fd))
	}
}

func (h *Hub) unkeepLocked(c *client) {
	if c.kept {
		c.kept = false
		h.store.Drop(c.storedName())
	}
}

func (h *Hub) takeBackLocked() {
	for name, file := range h.store.TakeAll(clientPrefix) {
		// A name that is no number gets id 0, which no new client has.
		id, _ := strconv.ParseUint(strings.TrimPrefix(name, clientPrefix), 10, 64)
		h.chores.lastID = max(h.chores.lastID, id)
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
	}
	slices.SortFunc(h.clients, func(a, b *client) int { return cmp.Compare(a.id, b.id) })
}

// A descriptor lends a bare number to the store, which takes a syscall.Conn.
type descriptor int

func (d descriptor) SyscallConn() (syscall.RawConn, error) { return d, nil }

func (d descriptor) Control(use func(uintptr)) error {
	use(uintptr(d))
	return nil
}

func (descriptor) Read(func(uintptr) bool) error  { return os.ErrInvalid }
func (descriptor) Write(func(uintptr) bool) error { return os.ErrInvalid }
