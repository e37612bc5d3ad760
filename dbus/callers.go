package dbus

import (
	"os"
	"sync"
	"time"

	"acpid-ng/internal/systemd/busfilter"
)

const (
	// maxKnown bounds the cache of credentials. A bus never reuses a unique
	// name, so no entry goes stale.
	maxKnown = 1024
	// maxUnidentifiedBytes bounds the calls, after each sender's first, that wait
	// for the bus to say who sent them.
	maxUnidentifiedBytes = 512 << 10

	// In one period, an unprivileged user gets maxCalls answers, or as many as take
	// maxAnswerTime. Up to maxWaiting more calls wait, and the rest are refused.
	period        = 2 * time.Second
	maxCalls      = 200
	maxAnswerTime = 100 * time.Millisecond
	maxWaiting    = 64

	// Refusals are paced too. When maxRefusals wait, a call gets no answer at all.
	maxRefusals     = 128
	refusalInterval = 2 * time.Millisecond
)

var errTooMany = refusal(limitsExceeded, "too many calls at once; wait for the answers")

// A call is a method call from a known user.
type call struct {
	*incoming
	uid uint32
}

func isPrivileged(uid uint32) bool { return uid == 0 || uid == uint32(os.Geteuid()) }

// A user is an unprivileged uid that has called.
type user struct {
	// calls are the one being served and those that wait. callers.mu guards them.
	calls  []call
	unread unread

	// These count the present period, and belong to serve.
	periodEnd  time.Time
	answered   int
	answerTime time.Duration
}

// callers finds out who calls, and decides when each call is answered.
type callers struct {
	conn     *connection
	refusals chan *incoming
	// answering lets one unprivileged call run at a time, however many users call.
	answering sync.Mutex

	mu                sync.Mutex
	known             map[string]uint32
	unidentified      map[string][]*incoming
	unidentifiedBytes int
	users             map[uint32]*user
}

func newCallers(conn *connection) *callers {
	return &callers{
		conn: conn, refusals: make(chan *incoming, maxRefusals),
		known: map[string]uint32{}, unidentified: map[string][]*incoming{}, users: map[uint32]*user{},
	}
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
	earlier := cs.unidentified[msg.sender]
	if len(earlier) == 0 && !cs.conn.spawn(func() { cs.identify(msg.sender) }) {
		return
	}
	if len(earlier) > 0 && cs.unidentifiedBytes > maxUnidentifiedBytes {
		cs.refuse(msg)
		return
	}
	cs.unidentified[msg.sender] = append(earlier, msg)
	cs.unidentifiedBytes += msg.weight()
}

// identify asks the bus for a sender's uid, and admits its calls. They are dropped if it has left.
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
	for _, msg := range cs.unidentified[sender] {
		cs.unidentifiedBytes -= msg.weight()
		if err == nil {
			cs.admitLocked(call{msg, uid})
		}
	}
	delete(cs.unidentified, sender)
}

func (cs *callers) admitLocked(c call) {
	if isPrivileged(c.uid) {
		cs.conn.spawn(func() { cs.conn.answer(c) })
		return
	}
	// Only a privileged method takes this much, so the call will be denied unread.
	if len(c.raw) > busfilter.MaxHeader+maxPublicBody {
		c.raw = nil
	}
	u := cs.users[c.uid]
	if u == nil {
		u = &user{unread: unread{byName: map[string]int{}}}
		cs.users[c.uid] = u
	}
	if len(u.calls) <= maxWaiting {
		if u.calls = append(u.calls, c); len(u.calls) == 1 {
			cs.conn.spawn(func() { cs.serve(u, c) })
		}
	} else if u.unread.below(maxRefused) && cs.refuse(c.incoming) {
		u.unread.add(c.sender, answerOverhead)
	}
}

// serve answers a user's calls, from the first until none waits.
func (cs *callers) serve(u *user, first call) {
	for c, ok := first, true; ok; c, ok = cs.next(u) {
		if (u.answered >= maxCalls || u.answerTime >= maxAnswerTime) && !cs.conn.pause(time.Until(u.periodEnd)) {
			return
		}
		if !cs.conn.awaitReading(c.uid, &u.unread) {
			return
		}
		cs.answering.Lock()
		began := time.Now()
		u.unread.add(c.sender, cs.conn.answer(c))
		cs.answering.Unlock()
		u.count(began, time.Since(began))
	}
}

// count adds an answer to the period in which it began. The period grows by what
// the answer took, so that even the slowest one is followed by a pause.
func (u *user) count(began time.Time, took time.Duration) {
	if !began.Before(u.periodEnd) {
		u.periodEnd, u.answered, u.answerTime = began.Add(period), 0, 0
	}
	u.answered++
	u.answerTime += took
	u.periodEnd = u.periodEnd.Add(took)
}

// next removes the call that has been served, and returns the one behind it.
func (cs *callers) next(u *user) (call, bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if u.calls = u.calls[1:]; len(u.calls) > 0 {
		return u.calls[0], true
	}
	u.calls = nil
	return call{}, false
}

// refuse queues errTooMany for a call, and reports whether it will be sent.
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
			cs.conn.pause(refusalInterval)
		case <-cs.conn.ctx.Done():
			return
		}
	}
}
