package sessions

import (
	"slices"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
)

// sameLock is how close together two requests to lock count as one, as when the lid
// and the sleep that follows each ask.
const sameLock = 2 * time.Second

var (
	// userClasses are those of people who log in. From systemd 256 on, root's are user-early.
	userClasses    = []string{"user", "user-early", "user-light", "user-early-light"}
	graphicalTypes = []string{"x11", "wayland", "mir"}
)

// properties are some or all of a logind object's.
type properties map[string]godbus.Variant

// property returns the zero value and false for one that is missing or of another type.
func property[T any](p properties, name string) (value T, present bool) {
	value, present = p[name].Value().(T)
	return value, present
}

// A session is what is known of one of logind's, and what events have told of it.
type session struct {
	id, user          string
	isUser, graphical bool
	// ended is set at the logout. logind keeps a session for as long as it has a process.
	ended bool

	// locked follows both the hint and logind's requests, whichever came last.
	locked, lockedHint, idle bool
	// lockRequested is when a request last counted as a lock.
	lockRequested time.Time
	// lockAgain is set by a request for a session that only seems to be locked still.
	lockAgain bool

	told struct{ loggedIn, locked, idle bool }
}

// update takes the properties that p has.
func (s *session) update(p properties) {
	if class, present := property[string](p, "Class"); present {
		s.isUser = slices.Contains(userClasses, class)
	}
	if kind, present := property[string](p, "Type"); present {
		s.graphical = slices.Contains(graphicalTypes, kind)
	}
	if state, _ := property[string](p, "State"); state == "closing" {
		s.ended = true
	}
	if hint, present := property[bool](p, "LockedHint"); present && hint != s.lockedHint {
		s.locked, s.lockedHint, s.lockAgain = hint, hint, false
	}
	if hint, present := property[bool](p, "IdleHint"); present {
		s.idle = hint
	}
	// logind works out a terminal's hint when asked, and would never tell of its end.
	s.idle = s.idle && s.graphical
}

// requestLock takes logind's Lock signal. A locker that sets no hint may have exited
// unnoticed, so without the hint a later request is a new lock.
func (s *session) requestLock(now time.Time) {
	if !s.isUser || s.locked && (s.lockedHint || now.Sub(s.lockRequested) < sameLock) {
		return
	}
	s.locked, s.lockAgain, s.lockRequested = true, true, now
}

func (s *session) requestUnlock() { s.locked, s.lockAgain = false, false }

// markTold makes the present state one that needs no events.
func (s *session) markTold() {
	s.told.loggedIn, s.told.locked, s.told.idle = s.isUser && !s.ended, s.locked, s.idle
}

// takeEvents returns the events that are due. Those of locks and idleness wait until the
// session is active, since that is where a rule would start its locker.
func (s *session) takeEvents(active bool) (events []*event.Event) {
	tell := func(told *bool, now bool, set, cleared event.Name) {
		if *told == now {
			return
		}
		name := cleared
		if *told = now; now {
			name = set
		}
		events = append(events, event.New(name, s.id, event.Fields{event.FieldUser: s.user, event.FieldSession: s.id}))
	}
	tell(&s.told.loggedIn, s.isUser && !s.ended, event.SessionLogin, event.SessionLogout)
	if !active || s.ended {
		return events
	}
	if s.lockAgain {
		s.told.locked, s.lockAgain = false, false
	}
	tell(&s.told.locked, s.locked, event.SessionLock, event.SessionUnlock)
	tell(&s.told.idle, s.idle, event.SessionIdle, event.SessionActive)
	return events
}
