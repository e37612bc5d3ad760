package machine

import "acpid-ng/internal/event"

// A Condition is a word of a when= line.
type Condition string

// Conditions that code refers to.
const (
	OnAC      Condition = "ac"
	OnBattery Condition = "battery"
	LidClosed Condition = "lid-closed"
	LidOpen   Condition = "lid-open"
	Docked    Condition = "docked"
	Undocked  Condition = "undocked"
	Tablet    Condition = "tablet"
	Laptop    Condition = "laptop"
)

// A Source is what the daemon must read in order to judge a condition. The zero
// value stands for switches, which are always followed.
type Source struct {
	// Supplies makes a rule wait for a new reading while the last is in doubt.
	Supplies bool
	// Feed is kept open while a rule has the condition.
	Feed event.Feed
}

// A flag is a field of State, with a condition for each of its values.
type flag struct {
	whenSet, whenClear Condition
	setBy, clearedBy   event.Name
	source             Source
	field              func(*State) *bool
}

// flags defines every condition.
var flags = [...]flag{
	{OnAC, OnBattery, event.ACOnline, event.ACOffline, Source{Supplies: true}, func(s *State) *bool { return &s.OnAC }},
	{LidClosed, LidOpen, event.LidClose, event.LidOpen, Source{}, func(s *State) *bool { return &s.LidClosed }},
	{Docked, Undocked, event.DockAttach, event.DockDetach, Source{}, func(s *State) *bool { return &s.Docked }},
	{Tablet, Laptop, event.TabletEnter, event.TabletLeave, Source{}, func(s *State) *bool { return &s.TabletMode }},
}

// Conditions lists every condition.
func Conditions() (all []Condition) {
	for _, f := range flags {
		all = append(all, f.whenSet, f.whenClear)
	}
	return all
}

// flag panics if c is not one of Conditions.
func (c Condition) flag() flag {
	for _, f := range flags {
		if c == f.whenSet || c == f.whenClear {
			return f
		}
	}
	panic("unknown condition " + c)
}

// Opposite returns the condition that holds whenever c does not.
func (c Condition) Opposite() Condition {
	f := c.flag()
	if c == f.whenSet {
		return f.whenClear
	}
	return f.whenSet
}

// Source returns what must be read in order to judge c.
func (c Condition) Source() Source { return c.flag().source }

// Holds reports whether the state meets c.
func (s State) Holds(c Condition) bool { return s == s.Assuming(c) }

// Assuming returns the state changed so that it meets c.
func (s State) Assuming(c Condition) State {
	f := c.flag()
	*f.field(&s) = c == f.whenSet
	return s
}

// conditionAfter returns the condition that an event makes true.
func conditionAfter(name event.Name) (Condition, bool) {
	for _, f := range flags {
		switch name {
		case f.setBy:
			return f.whenSet, true
		case f.clearedBy:
			return f.whenClear, true
		}
	}
	return "", false
}

// After returns the state once ev has happened.
func After(state State, ev *event.Event) State {
	if condition, ok := conditionAfter(ev.Name); ok {
		return state.Assuming(condition)
	}
	return state
}
