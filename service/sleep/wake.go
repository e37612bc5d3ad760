package sleep

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
)

const (
	// wakePressWindow is how long after waking a press is taken to be the cause.
	wakePressWindow = 1500 * time.Millisecond
	// While systemd's job runs, a press is taken for the one that woke the machine, but a
	// second within secondPressWindow is not. That keeps the button working if the job hangs.
	secondPressWindow = 5 * time.Second
	// jobPatience outlasts the sleep hooks, and the way from a suspend into a hibernation.
	jobPatience = 3 * time.Minute
)

// A wake is what is kept of the last sleep once it is over.
type wake struct {
	// slept is the clocks' count of all time asleep, as last seen.
	slept  time.Duration
	counts sleepproof.Counts
	// lastEvent is the sequence number of the last event before the sleep.
	lastEvent uint64
	// Until pressWindowEnds, the next press is the one that woke the machine.
	pressWindowEnds time.Time
}

// Slept returns the time asleep since boot, as of the last sleep that was noticed.
func (t *Tracker) Slept() time.Duration { return t.lastWake.slept }

// SleptBeyond reports whether the machine has slept since Slept returned earlier.
func (t *Tracker) SleptBeyond(earlier time.Duration) bool {
	return t.daemon.Slept()-earlier > sleepproof.LeastGap
}

// NoticeWake reports whether the clocks show a sleep that was not yet known. It causes no event.
func (t *Tracker) NoticeWake() bool {
	slept := t.daemon.Slept()
	if slept-t.lastWake.slept <= sleepproof.LeastGap {
		return false
	}
	r := t.current
	if r == nil {
		r = t.begin(Sleeping, "")
	}
	r.gap, t.lastWake.slept = slept-r.SleptBefore, slept
	r.patience.Stop()
	patience := logindPatience
	if r.Job == JobRunning {
		patience = jobPatience
	}
	r.patience = t.loop.After(patience, t.End)
	t.system.Changed(r)
	t.woke(t.daemon.Sequence(), r.Phase != Waking || !t.pressedLately(r))
	return true
}

func (t *Tracker) woke(lastEvent uint64, pressMayCome bool) {
	t.lastWake.lastEvent = lastEvent
	t.voteChanges++
	if pressMayCome {
		t.lastWake.pressWindowEnds = t.loop.Now().Add(wakePressWindow)
	}
	t.system.Woke()
	t.daemon.DoubtSupplies()
}

// MayHaveWoken reports whether the machine may have slept with no sign of it yet.
// Where the clocks run on, there is none until systemd's job has ended.
func (t *Tracker) MayHaveWoken() bool {
	r := t.current
	return r != nil && r.Job != NoJob && r.gap == 0 && !r.Vetoed && t.request == nil && !r.after.Counted
}

// UnderWay reports whether the machine is going to sleep, or has slept and not yet had its sleep.resume.
func (t *Tracker) UnderWay() bool {
	t.NoticeWake()
	return t.current != nil && (t.current.Phase != Preparing || t.current.gap > 0)
}

func (t *Tracker) pressedLately(r *Record) bool { return t.loop.Since(r.Pressed) < secondPressWindow }

// PressWindowEnds is the time until which the next press is the one that woke the machine. It may be zero.
func (t *Tracker) PressWindowEnds() time.Time { return t.lastWake.pressWindowEnds }

// RestorePressWindow takes the last daemon's PressWindowEnds.
func (t *Tracker) RestorePressWindow(ends time.Time) { t.lastWake.pressWindowEnds = ends }

// IsWakePress reports whether ev is the press that woke the machine.
func (t *Tracker) IsWakePress(ev *event.Event) bool {
	if ev.Name.Class() != event.ButtonPower.Class() || ev.Origin == event.Injected {
		return false
	}
	t.NoticeWake()
	r := t.current
	isWakePress := ev.Time.Before(t.lastWake.pressWindowEnds) || (t.MayHaveWoken() && !t.pressedLately(r))
	t.lastWake.pressWindowEnds = time.Time{}
	if isWakePress && r != nil {
		r.Pressed = t.loop.Now()
		t.system.Changed(r)
	}
	return isWakePress
}
