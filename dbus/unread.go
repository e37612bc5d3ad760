package dbus

import (
	"maps"
	"sync"
	"time"

	godbus "github.com/godbus/dbus/v5"
)

const (
	// maxUnread is far below the 127 MiB that dbus-daemon keeps for one sender.
	maxUnread = 1 << 20
	// maxRefused is the count of unread bytes at which even refusals stop. It is higher,
	// because the count includes what has been read since the bus was last asked.
	maxRefused = 3 * maxUnread
	// answerOverhead is more than an answer takes besides its text.
	answerOverhead = 1 << 10
	// unreadRecheck paces the questions about a user who is past maxUnread.
	unreadRecheck = time.Second
)

// unread counts the bytes of our answers that one user may not have read yet.
// dbus-daemon counts unread messages against their sender, and at its limit would
// pass on nothing of ours to anybody.
type unread struct {
	mu sync.Mutex
	// byName splits total among the user's connections.
	byName map[string]int
	total  int
}

// add changes a connection's count by bytes, which may be negative.
func (u *unread) add(name string, bytes int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.total += bytes
	if u.byName[name] += bytes; u.byName[name] == 0 {
		delete(u.byName, name)
	}
}

func (u *unread) below(limit int) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.total < limit
}

// recount lowers each connection's count to what the bus still holds for it.
func (u *unread) recount(queuedFor func(name string) int) {
	u.mu.Lock()
	counted := maps.Clone(u.byName)
	u.mu.Unlock()
	for name, bytes := range counted {
		u.add(name, min(queuedFor(name), bytes)-bytes)
	}
}

// awaitReading waits until a user is below maxUnread. It reports false if the connection ends first.
func (c *connection) awaitReading(uid uint32, u *unread) bool {
	for waits := 0; !u.below(maxUnread); waits++ {
		if u.recount(c.queuedFor); u.below(maxUnread) {
			break
		}
		if waits == 1 {
			c.server.log.Warn("a user is not reading our answers on the bus, so their calls wait", "uid", uid)
		}
		if !c.pause(unreadRecheck) {
			return false
		}
	}
	return true
}

// queuedFor returns the bytes that the bus holds for a name: 0 if it has gone, or the bus does not tell.
func (c *connection) queuedFor(name string) int {
	var stats map[string]godbus.Variant
	_ = c.bus.Ask(c.ctx, "Debug.Stats.GetConnectionStats", name).Store(&stats)
	bytes, _ := stats["OutgoingBytes"].Value().(uint32)
	return int(min(bytes, maxUnread))
}

// size estimates an answer's bytes. It stops at maxUnread, so that one large answer
// does not reach maxRefused.
func (values results) size() int {
	size := answerOverhead
	for _, value := range values {
		text, _ := value.(string)
		size += len(text)
	}
	return min(size, maxUnread)
}
