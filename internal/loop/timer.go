package loop

import (
	"slices"
	"sort"
	"time"
)

// A Timer belongs to the loop. A nil Timer is a stopped one.
type Timer struct {
	loop  *Loop
	due   time.Time
	f     func()
	alarm *time.Timer
}

// timers are those that have yet to run, in the order in which they will.
type timers []*Timer

// firstAfter returns the position of the first timer that is due later.
func (ts timers) firstAfter(due time.Time) int {
	return sort.Search(len(ts), func(i int) bool { return ts[i].due.After(due) })
}

// Now is the time for all that runs on the loop. Between two of its results, a sleep may not count.
func (l *Loop) Now() time.Time {
	if l.clock != nil {
		return l.clock()
	}
	return time.Now()
}

// Since is time.Since by the loop's clock.
func (l *Loop) Since(earlier time.Time) time.Duration { return l.Now().Sub(earlier) }

// After runs f on the loop once d has passed. Timers run in the order of their
// times, and equal ones in the order in which they were set. Call it on the loop.
func (l *Loop) After(d time.Duration, f func()) *Timer { return l.At(l.Now().Add(d), f) }

// At is After for a time, which may have passed.
func (l *Loop) At(due time.Time, f func()) *Timer {
	t := &Timer{loop: l, due: due, f: f}
	l.timers = slices.Insert(l.timers, l.timers.firstAfter(t.due), t)
	if l.clock != nil {
		return t
	}
	// Alarms post from goroutines of their own, in any order. So an alarm only
	// says that it is time for some timer, and the list says for which.
	t.alarm = time.AfterFunc(time.Until(due), func() { l.Post(func() { l.runTimers(t.due) }) })
	return t
}

func (l *Loop) runTimers(upTo time.Time) {
	for len(l.timers) > 0 && !l.timers[0].due.After(upTo) {
		t := l.timers[0]
		t.Stop()
		t.f()
	}
}

// Stop keeps the function from running, even if its time has already come.
func (t *Timer) Stop() {
	if t == nil {
		return
	}
	if t.alarm != nil {
		t.alarm.Stop()
	}
	ts := t.loop.timers
	if len(ts) > 0 && ts[0] == t {
		ts[0], t.loop.timers = nil, ts[1:]
		return
	}
	for i := ts.firstAfter(t.due) - 1; i >= 0 && ts[i].due.Equal(t.due); i-- {
		if ts[i] == t {
			t.loop.timers = slices.Delete(ts, i, i+1)
			return
		}
	}
}
