package dispatch

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

const notAtSeat = "this user is not the active one on the seat"

// A userScope is what the dispatcher of a user's daemon keeps in addition.
type userScope struct {
	name   string
	atSeat bool
	// firstStart is set if the initial=yes rules are to see the switches and jacks. Each waits
	// until it is known and this user's, and told has the classes that the rules have heard of.
	firstStart bool
	told       map[string]bool
}

// SetAtSeat says whether the daemon's user is the active one.
func (d *Dispatcher) SetAtSeat(atSeat bool) {
	d.user.atSeat = atSeat
	d.payInitial()
	d.reviewStates(false)
}

// FindSwitches takes the positions that the system's daemon knows. One that has changed
// while that was away causes its event.
func (d *Dispatcher) FindSwitches(switches []*event.Event) {
	for _, ev := range switches {
		if !d.tracker.Discover(ev) {
			d.Handle(ev)
		}
	}
	d.publishState()
	d.payInitial()
	d.reviewStates(false)
}

// MoveSwitch changes the state as an event of that name does. The event itself may never come.
func (d *Dispatcher) MoveSwitch(name event.Name) {
	ev := &event.Event{Name: name, Audience: event.ByName | event.ByLine}
	if d.tracker.Anticipate(ev) {
		d.cancelOpposites(ev)
		d.publishState()
		d.reviewStates(false)
	}
}

func (d *Dispatcher) payInitial() {
	u := d.user
	owed := slices.DeleteFunc(d.tracker.Switches(), func(ev *event.Event) bool { return !u.firstStart || u.told[ev.Name.Class()] || u.withholds(ev) })
	for _, ev := range owed {
		ev.Origin = event.Initial
		u.tell(ev)
		d.dispatchInitial(ev)
	}
}

// tell notes that the rules get ev. The scope may be nil.
func (u *userScope) tell(ev *event.Event) {
	if u != nil && ev.Reaches(event.ByName) {
		u.told[ev.Name.Class()] = true
	}
}

// withholds reports whether ev is for another user. The scope may be nil.
func (u *userScope) withholds(ev *event.Event) bool {
	switch {
	case u == nil, ev.Origin == event.Injected, ev.Name == event.SessionLogin, ev.Name == event.SessionLogout:
		return false
	case ev.Name.Class() == event.SessionLock.Class():
		return ev.Fields[event.FieldUser] != u.name
	default:
		return ev.Name.OfSeat() && !u.atSeat
	}
}

// lacksSeat reports whether a while= rule is about the lid, and that is another user's for now.
func (u *userScope) lacksSeat(rule *rules.Rule) bool {
	return u != nil && !u.atSeat && (slices.Contains(rule.When, machine.LidClosed) || slices.Contains(rule.When, machine.LidOpen))
}
