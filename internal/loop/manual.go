package loop

import "time"

// NewManual returns a loop on a made-up clock. It has no goroutine, and takes no posts:
// its owner calls Turn and RunTimer.
func NewManual(clock func() time.Time) *Loop { return &Loop{clock: clock} }

// NextTimer returns when the first timer is due, if there is one.
func (l *Loop) NextTimer() (due time.Time, found bool) {
	if len(l.timers) == 0 {
		return time.Time{}, false
	}
	return l.timers[0].due, true
}

// RunTimer runs the first timer as a turn, whether or not it is due.
func (l *Loop) RunTimer() {
	first := l.timers[0]
	first.Stop()
	l.Turn(first.f)
}
