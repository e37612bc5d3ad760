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
	// maxRefused leaves refusals room above a count that is high but out of date.
	maxRefused = 3 * maxUnread
	// answerOverhead is more than an answer takes besides its text.
	answerOverhead = 1 << 10
	// unreadRecheck paces the questions about a user who is past maxUnread.
	unreadRecheck = time.Second
)

// unread bounds the answers that one unprivileged user leaves lying in the bus.
// dbus-daemon charges those to us, and at its limit passes on nothing of ours
// to anybody.
type unread struct {
	conn *connection

	mu     sync.Mutex
	byUser map[uint32]*tab
}

// A tab counts the bytes that a user's connections may not have read.
type tab struct {
	byName map[string]int
	total  int
}

func (u *unread) init(conn *connection) { u.conn, u.byUser = conn, map[uint32]*tab{} }

// add counts bytes against a connection, or in its favour if negative.
func (u *unread) add(uid uint32, name string, bytes int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	t := u.byUser[uid]
	if t == nil {
		t = &tab{byName: map[string]int{}}
		u.byUser[uid] = t
	}
	t.total += bytes
	if t.byName[name] += bytes; t.byName[name] == 0 {
		delete(t.byName, name)
	}
}

func (u *unread) below(uid uint32, limit int) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.byUser[uid] == nil || u.byUser[uid].total < limit
}

// awaitRoom reports false if the connection ends before the user has read enough.
func (u *unread) awaitRoom(uid uint32) bool {
	for waits := 0; !u.below(uid, maxUnread); waits++ {
		if u.recount(uid); u.below(uid, maxUnread) {
			break
		}
		if waits == 1 {
			u.conn.server.log.Warn("a user is not reading our answers on the bus, so their calls wait", "uid", uid)
		}
		if !u.conn.pause(unreadRecheck) {
			return false
		}
	}
	return true
}

// recount takes off a user's tab what has left the bus.
func (u *unread) recount(uid uint32) {
	u.mu.Lock()
	counted := maps.Clone(u.byUser[uid].byName)
	u.mu.Unlock()
	for name, bytes := range counted {
		u.add(uid, name, min(u.queuedFor(name), bytes)-bytes)
	}
}

// queuedFor is 0 for a connection that has gone, and on a bus that does not tell.
func (u *unread) queuedFor(name string) int {
	var stats map[string]godbus.Variant
	_ = u.conn.bus.Ask(u.conn.ctx, "Debug.Stats.GetConnectionStats", name).Store(&stats)
	bytes, _ := stats["OutgoingBytes"].Value().(uint32)
	return int(min(bytes, maxUnread))
}

// size is what an answer with these values counts for. One that is past the
// limit by itself need count for no more.
func (values results) size() int {
	size := answerOverhead
	for _, value := range values {
		text, _ := value.(string)
		size += len(text)
	}
	return min(size, maxUnread)
}
