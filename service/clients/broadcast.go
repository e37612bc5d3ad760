package clients

import (
	"errors"

	"golang.org/x/sys/unix"
)

const (
	// The backlog's bounds. The bytes allow for 10,000 lines of 800 each.
	maxBacklogLines = 32768
	maxBacklogBytes = 8 << 20

	// pollerBatch bounds the lines that the poller writes in one turn.
	pollerBatch = 16
	// In a flood the poller may hardly run. So once in catchUpEvery lines,
	// Broadcast itself writes up to catchUpBatch to each client that lags.
	catchUpEvery = 64
	catchUpBatch = 4 * catchUpEvery

	// longLine is the length from which the kernel might take only part of a line.
	longLine = 16 << 10
	// maxAccepts is the longest queue of connections that Linux keeps by default.
	maxAccepts = 4096
)

// A backlog holds the lines that some client has yet to get, numbered from first.
type backlog struct {
	lines []string
	first uint64
	bytes int
}

func (b *backlog) end() uint64 { return b.first + uint64(len(b.lines)) }

func (b *backlog) overfull() bool { return len(b.lines) > maxBacklogLines || b.bytes > maxBacklogBytes }

// trim forgets the lines before the given one.
func (b *backlog) trim(first uint64) {
	done := b.lines[:first-b.first]
	for _, line := range done {
		b.bytes -= len(line)
	}
	clear(done)
	b.lines, b.first = b.lines[len(done):], first
	if len(b.lines) == 0 {
		b.lines = nil
	}
}

// Broadcast sends a line, which has no LF, to every client. It never waits for one.
func (h *Hub) Broadcast(line string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return
	}
	// Whoever has connected by now must get this line.
	for range maxAccepts {
		if !h.acceptLocked() {
			break
		}
	}
	text := []byte(line + "\n")
	changed := false
	for _, c := range h.clients {
		if !c.lagging && !c.write(text) {
			changed = true
			h.fallBehindLocked(c)
		}
	}
	if h.lagging > 0 {
		h.queueLocked(line)
	}
	if changed {
		h.removeGoneLocked()
	}
}

func (h *Hub) fallBehindLocked(c *client) {
	if c.gone {
		return
	}
	c.lagging, c.next = true, h.backlog.end()
	h.lagging++
	h.unkeepLocked(c)
	c.gone = h.watch(unix.EPOLL_CTL_MOD, c.fd, unix.EPOLLOUT) != nil
}

// queueLocked adds a line to the backlog, and disconnects those that overfill it.
func (h *Hub) queueLocked(line string) {
	h.backlog.lines = append(h.backlog.lines, line)
	h.backlog.bytes += len(line)
	if h.backlog.end()%catchUpEvery != 0 && !h.backlog.overfull() {
		return
	}
	for _, c := range h.clients {
		h.catchUpLocked(c, catchUpBatch)
	}
	for h.removeGoneLocked(); h.backlog.overfull(); h.removeGoneLocked() {
		for _, c := range h.clients {
			if c.lagging && c.next == h.backlog.first {
				c.gone = true
				h.dropped++
				h.log.Warn("disconnected a client that does not read", "pid", c.pid, "uid", c.uid, "lines", len(h.backlog.lines))
			}
		}
	}
}

// catchUpLocked writes a lagging client up to limit lines of the backlog.
func (h *Hub) catchUpLocked(c *client, limit int) {
	if !c.lagging || c.gone {
		return
	}
	for ; c.next < h.backlog.end(); c.next++ {
		if limit--; limit < 0 || !c.write([]byte(h.backlog.lines[c.next-h.backlog.first]+"\n")) {
			return
		}
	}
	c.lagging = false
	h.lagging--
	c.gone = h.watch(unix.EPOLL_CTL_MOD, c.fd, 0) != nil
	h.scheduleRetryLocked()
}

// write sends what the client lacks of text, and reports whether that was all.
func (c *client) write(text []byte) bool {
	// A socket counts as writable when three quarters of its buffer are free,
	// which holds the longest line.
	if len(text) >= longLine && !c.writable() {
		return false
	}
	rest := text[c.written:]
	n, err := unix.SendmsgN(c.fd, rest, nil, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	switch {
	case err != nil:
		c.gone = !errors.Is(err, unix.EAGAIN)
		return false
	case n < len(rest):
		c.written += n
		return false
	default:
		c.written = 0
		return true
	}
}

func (c *client) writable() bool {
	ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLOUT}}, 0)
	return ready > 0
}
