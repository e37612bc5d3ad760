package clients

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"
)

// For every reserveShare slots that a user holds, one must stay free for other users.
const reserveShare = 8

// A client is a connection. What it sends is never read.
type client struct {
	fd  int
	pid int32
	uid uint32
	// id names it in the descriptor store; kept says whether it is there now.
	id   uint64
	kept bool
	// A lagging client has yet to get the backlog from line next on.
	lagging bool
	next    uint64
	// written counts the bytes that it already has of its next line.
	written int
	// gone marks it for removeGoneLocked.
	gone bool
}

// acceptLocked takes one connection, and reports whether there may be more.
func (h *Hub) acceptLocked() bool {
	fd, _, err := unix.Accept4(h.listener, unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK)
	switch {
	case err == nil:
		if c := h.admitLocked(fd); c != nil {
			h.storeNewLocked(c)
		}
		return true
	case errors.Is(err, unix.EAGAIN):
		return false
	case errors.Is(err, unix.EINTR), errors.Is(err, unix.ECONNABORTED):
		return true
	}
	if !h.acceptFailed {
		h.acceptFailed = true
		h.log.Warn("cannot accept a client; it waits until we can", "error", err)
	}
	h.scheduleRetryLocked()
	return false
}

// admitLocked makes a client of a connection, or hangs up and returns nil.
func (h *Hub) admitLocked(fd int) *client {
	peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err == nil && !h.hasRoomLocked(peer.Uid) {
		err = errors.New("too many non-root clients; raise --clientmax")
	}
	if err == nil {
		err = h.watch(unix.EPOLL_CTL_ADD, fd, 0)
	}
	if err != nil {
		if h.refused++; h.refused == 1 {
			h.log.Warn("refused a client; any more are only counted", "error", err)
		}
		hangUp(fd)
		return nil
	}
	c := &client{fd: fd, pid: peer.Pid, uid: peer.Uid}
	h.clients = append(h.clients, c)
	if c.uid != 0 {
		h.slots[c.uid]++
	}
	h.log.Debug("client connected", "pid", c.pid, "uid", c.uid)
	return c
}

func (h *Hub) hasRoomLocked(uid uint32) bool {
	free := h.maxClients
	for _, taken := range h.slots {
		free -= taken
	}
	return uid == 0 || free > (h.slots[uid]+reserveShare-1)/reserveShare
}

// hangUp ends a connection, even while the descriptor store has a copy of it.
func hangUp(fd int) {
	_ = unix.Shutdown(fd, unix.SHUT_RDWR)
	_ = unix.Close(fd)
}

// removeGoneLocked removes the clients that are gone, and the lines that all have got.
func (h *Hub) removeGoneLocked() {
	needed := h.backlog.end()
	h.clients = slices.DeleteFunc(h.clients, func(c *client) bool {
		if c.gone {
			h.disconnectLocked(c)
		} else if c.lagging {
			needed = min(needed, c.next)
		}
		return c.gone
	})
	h.backlog.trim(needed)
	if h.lagging == 0 && h.flushed != nil {
		close(h.flushed)
		h.flushed = nil
	}
}

func (h *Hub) disconnectLocked(c *client) {
	if c.lagging {
		h.lagging--
	}
	if h.slots[c.uid]--; h.slots[c.uid] <= 0 {
		delete(h.slots, c.uid)
	}
	h.unkeepLocked(c)
	_ = h.watch(unix.EPOLL_CTL_DEL, c.fd, 0)
	hangUp(c.fd)
}
