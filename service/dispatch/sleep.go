package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/units"
)

const (
	sleepDevice = "sleep"
	// realSleep is the least time asleep that is not an error of measurement.
	realSleep = 10 * time.Millisecond
	// wakePressWindow is how long after waking a press is taken to be the cause.
	wakePressWindow = 1500 * time.Millisecond
	// logindPatience is how long a wake-up waits for logind to announce it, and
	// an action's request for the sleep that it asked for.
	logindPatience = 30 * time.Second
)

// An intent says what kind of sleep is meant, and which rule asked for it.
type intent struct {
	kind, askedBy string
	at            time.Time
}

// sleep follows the machine into sleep and out again.
type sleep struct {
	d *Dispatcher
	// asked is an action's request that logind has yet to act on, and current
	// the sleep that is under way.
	asked, current *intent
	// announced is set from logind's word that it will sleep to its word that it is done.
	announced bool
	preparing []*units.Task
	request   *request
	// verdicts has the running tasks that have had their say on a sleep.
	verdicts map[*units.Task]verdict
	// vetoed is set from a veto until logind has wound that sleep up.
	vetoed bool

	slept time.Duration
	// lastBefore is the sequence number of the last event before the last real sleep.
	lastBefore uint64
	// sleptThrough has an earlier daemon's tasks whose events came before a sleep.
	sleptThrough map[*units.Task]bool
	// woke is set from the end of a real sleep until its event.
	woke          bool
	resumeTimer   *loop.Timer
	wakePressEnds time.Time
}

// SleepAnnounced takes logind's word that a sleep begins, or is over.
func (d *Dispatcher) SleepAnnounced(entering bool) {
	s := &d.sleep
	s.noticeWake()
	if s.woke {
		s.resume()
	} else if !entering && s.current != nil {
		s.emit(event.SleepCancel)
	}
	s.announced, s.current, s.preparing, s.vetoed = entering, nil, nil, false
	if entering {
		s.begin()
		s.preparing = s.emit(event.SleepPrepare)
	}
	s.updateHold()
}

func (s *sleep) begin() {
	s.current = &intent{kind: event.KindSuspend}
	if s.asked != nil && time.Since(s.asked.at) < logindPatience {
		s.current = s.asked
	}
	s.asked = nil
}

func (s *sleep) event(name event.Name) *event.Event {
	fields := event.Fields{event.FieldKind: event.KindSuspend}
	if s.current != nil {
		fields[event.FieldKind] = s.current.kind
		if s.current.askedBy != "" {
			fields[event.FieldAskedBy] = s.current.askedBy
		}
	}
	return event.New(name, sleepDevice, fields)
}

func (s *sleep) emit(name event.Name) []*units.Task { return s.d.dispatch(s.event(name)) }

// updateHold keeps logind's delay lock at all times but from the end of the
// sleep.prepare actions to the end of the sleep.
func (s *sleep) updateHold() {
	prepared := s.announced && !slices.ContainsFunc(s.preparing, func(t *units.Task) bool { return !t.Result.Final() })
	s.d.host.HoldSleep(s.d.needs.Events[event.SleepPrepare] && !prepared)
}

func (s *sleep) noticeWake() {
	if slept := s.d.host.Slept(); slept-s.slept > realSleep {
		s.slept, s.woke, s.lastBefore = slept, true, s.d.sequence
		s.wakePressEnds = time.Now().Add(wakePressWindow)
	}
}

// clockChanged catches the sleeps that logind does not know of. For the others,
// its word comes after the system's own resume hooks, and is worth waiting for.
func (s *sleep) clockChanged() {
	s.noticeWake()
	switch {
	case !s.woke:
	case !s.announced:
		s.resume()
	default:
		s.resumeTimer.Stop()
		s.resumeTimer = s.d.loop.After(logindPatience, func() { s.d.SleepAnnounced(false) })
	}
}

func (s *sleep) resume() {
	s.woke = false
	s.resumeTimer.Stop()
	s.d.host.RereadSupplies()
	s.emit(event.SleepResume)
	s.current = nil
}

func (s *sleep) isWakePress(ev *event.Event) bool {
	if ev.Name.Class() != event.ButtonPower.Class() || ev.Origin == event.Injected {
		return false
	}
	s.noticeWake()
	isWakePress := ev.Time.Before(s.wakePressEnds)
	s.wakePressEnds = time.Time{}
	return isWakePress
}
