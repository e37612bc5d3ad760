package dbus

import (
	"maps"
	"os"
	"sync"
	"time"

	"acpid-ng/internal/systemd/busfilter"
)

const (
	// maxKnown bounds the cache of credentials. A bus never reuses a unique
	// name, so no entry goes stale.
	maxKnown = 1024
	// maxStrangerBytes bounds the calls, after each sender's first, that wait
	// for the bus to say who sent them.
	maxStrangerBytes = 512 << 10

	// maxWaiting bounds the calls of one unprivileged user that wait their turn.
	maxWaiting = 64
	// Each such call is charged costFactor times what it took, and at least
	// minCost. A user more than allowance in debt waits for time to pay it off.
	costFactor = 20
	minCost    = 10 * time.Millisecond
	allowance  = 2 * time.Second

	// Refusals are paced too. Past maxRefusals, a call gets no answer at all.
	maxRefusals = 128
	refusalCost = 2 * time.Millisecond
)

var errTooMany = refusal(limitsExceeded, "too many calls at once; wait for the answers")

// A call is a method call from a known user.
type call struct {
	*incoming
	uid uint32
}

func isPrivileged(uid uint32) bool { return uid == 0 || uid == uint32(os.Geteuid()) }

// An account holds one unprivileged user's calls and debt.
type account struct {
	waiting []call
	busy    bool
	paidUp  time.Time
}

// callers finds out who calls, and decides when each call is answered.
type callers struct {
	conn     *connection
	refusals chan *incoming
	unread   unread
	// turn lets one unprivileged call run at a time, however many users call.
	turn sync.Mutex

	mu            sync.Mutex
	known         map[string]uint32
	strangers     map[string][]*incoming
	strangerBytes int
	accounts      map[uint32]*account
}

func (cs *callers) init(conn *connection) {
	cs.conn = conn
	cs.unread.init(conn)
	cs.refusals = make(chan *incoming, maxRefusals)
	cs.known = map[string]uint32{}
	cs.strangers = map[string][]*incoming{}
	cs.accounts = map[uint32]*account{}
}

// weight is roughly the memory that a waiting message takes.
func (in *incoming) weight() int { return len(in.raw) + len(in.path) + 256 }

func (cs *callers) receive(msg *incoming) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if uid, known := cs.known[msg.sender]; known {
		cs.admitLocked(call{msg, uid})
		return
	}
	earlier := cs.strangers[msg.sender]
	if len(earlier) == 0 && !cs.conn.spawn(func() { cs.identify(msg.sender) }) {
		return
	}
	if len(earlier) > 0 && cs.strangerBytes > maxStrangerBytes {
		cs.refuse(msg)
		return
	}
	cs.strangers[msg.sender] = append(earlier, msg)
	cs.strangerBytes += msg.weight()
}

// identify admits a stranger's calls, or drops them if it has left the bus.
func (cs *callers) identify(sender string) {
	var uid uint32
	err := cs.conn.bus.Ask(cs.conn.ctx, "GetConnectionUnixUser", sender).Store(&uid)
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if err == nil {
		if len(cs.known) >= maxKnown {
			clear(cs.known)
		}
		cs.known[sender] = uid
	}
	for _, msg := range cs.strangers[sender] {
		cs.strangerBytes -= msg.weight()
		if err == nil {
			cs.admitLocked(call{msg, uid})
		}
	}
	delete(cs.strangers, sender)
}

func (cs *callers) admitLocked(c call) {
	if isPrivileged(c.uid) {
		cs.conn.spawn(func() { cs.conn.answer(c) })
		return
	}
	// Such a body is never read: the method will be denied.
	if len(c.raw) > busfilter.MaxHeader+maxPublicBody {
		c.raw = nil
	}
	user := cs.accounts[c.uid]
	if user == nil {
		maps.DeleteFunc(cs.accounts, func(_ uint32, a *account) bool { return !a.busy && time.Now().After(a.paidUp) })
		user = &account{}
		cs.accounts[c.uid] = user
	}
	if len(user.waiting) >= maxWaiting {
		if cs.unread.below(c.uid, maxRefused) && cs.refuse(c.incoming) {
			cs.unread.add(c.uid, c.sender, answerOverhead)
		}
		return
	}
	user.waiting = append(user.waiting, c)
	if !user.busy {
		user.busy = true
		cs.conn.spawn(func() { cs.serve(user) })
	}
}

// serve answers a user's calls until none waits. Meanwhile paidUp is its own.
func (cs *callers) serve(user *account) {
	for c, ok := cs.next(user); ok; c, ok = cs.next(user) {
		if !cs.conn.pause(time.Until(user.paidUp.Add(-allowance))) || !cs.unread.awaitRoom(c.uid) {
			return
		}
		cs.turn.Lock()
		began := time.Now()
		cs.unread.add(c.uid, c.sender, cs.conn.answer(c))
		cs.turn.Unlock()
		if user.paidUp.Before(began) {
			user.paidUp = began
		}
		// A daemon that was slow for reasons of its own must not lock the user out for long.
		user.paidUp = user.paidUp.Add(min(max(costFactor*time.Since(began), minCost), 2*allowance))
	}
}

func (cs *callers) next(user *account) (call, bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if len(user.waiting) == 0 {
		user.waiting, user.busy = nil, false
		return call{}, false
	}
	first := user.waiting[0]
	user.waiting = user.waiting[1:]
	return first, true
}

// refuse reports whether an answer will be sent.
func (cs *callers) refuse(msg *incoming) bool {
	if !msg.wantsReply {
		return false
	}
	msg.raw = nil
	select {
	case cs.refusals <- msg:
		return true
	default:
		return false
	}
}

func (cs *callers) sendRefusals() {
	for {
		select {
		case msg := <-cs.refusals:
			cs.conn.reply(msg, nil, errTooMany)
			cs.conn.pause(refusalCost)
		case <-cs.conn.ctx.Done():
			return
		}
	}
}
