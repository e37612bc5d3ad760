package machine

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
)

// A Condition is a word of a when= or while= line, as ParseConditions spells it:
// a flag's word or a comparison, perhaps after a "!". Its methods panic on any other text.
type Condition string

// Conditions that code refers to.
const (
	OnAC          Condition = "ac"
	OnBattery     Condition = "battery"
	IsCharging    Condition = "charging"
	IsDischarging Condition = "discharging"
	LidClosed     Condition = "lid-closed"
	LidOpen       Condition = "lid-open"
	Docked        Condition = "docked"
	Undocked      Condition = "undocked"
	Tablet        Condition = "tablet"
	Laptop        Condition = "laptop"
)

// A flag is a field of State, with a condition for each of its values.
type flag struct {
	whenSet, whenClear Condition
	setBy, clearedBy   event.Name
	source             Source
	field              func(*State) *bool
}

// flags defines every condition but the comparisons, which gauges does.
var flags = [...]flag{
	{OnAC, OnBattery, event.ACOnline, event.ACOffline, Source{Supplies: true}, func(s *State) *bool { return &s.OnAC }},
	{IsCharging, "!charging", "", "", Source{Supplies: true}, func(s *State) *bool { return &s.Charging }},
	{IsDischarging, "!discharging", "", "", Source{Supplies: true}, func(s *State) *bool { return &s.Discharging }},
	{LidClosed, LidOpen, event.LidClose, event.LidOpen, Source{}, func(s *State) *bool { return &s.LidClosed }},
	{Docked, Undocked, event.DockAttach, event.DockDetach, Source{}, func(s *State) *bool { return &s.Docked }},
	{Tablet, Laptop, event.TabletEnter, event.TabletLeave, Source{}, func(s *State) *bool { return &s.TabletMode }},
	{"external-display", "!external-display", event.DisplayConnect, event.DisplayDisconnect, Source{Feed: event.FeedDisplays}, func(s *State) *bool { return &s.ExternalDisplay }},
	{"locked", "!locked", event.SessionLock, event.SessionUnlock, Source{Feed: event.FeedSessions}, func(s *State) *bool { return &s.Locked }},
	{"idle", "!idle", event.SessionIdle, event.SessionActive, Source{Feed: event.FeedSessions}, func(s *State) *bool { return &s.Idle }},
}

// Conditions lists the conditions that are plain words, with no "!" or level.
func Conditions() (all []Condition) {
	for _, f := range flags {
		if all = append(all, f.whenSet); !f.whenClear.Negated() {
			all = append(all, f.whenClear)
		}
	}
	return all
}

// flag returns nil for a comparison.
func (c Condition) flag() *flag {
	for i := range flags {
		if f := &flags[i]; c == f.whenSet || c == f.whenClear {
			return f
		}
	}
	return nil
}

// Negated reports whether c is written with a "!".
func (c Condition) Negated() bool { return strings.HasPrefix(string(c), "!") }

// IsComparison reports whether c tests a level.
func (c Condition) IsComparison() bool { return c.flag() == nil }

// Opposite returns the condition that holds whenever c does not, unless its level is unknown.
func (c Condition) Opposite() Condition {
	switch f := c.flag(); {
	case c.Negated():
		return c[1:]
	case f == nil:
		return "!" + c
	case c == f.whenSet:
		return f.whenClear
	default:
		return f.whenSet
	}
}

// Source returns what must be read in order to judge c.
func (c Condition) Source() Source {
	if f := c.flag(); f != nil {
		return f.source
	}
	return gauges[c.comparison().gauge].source
}

// MayFollow reports whether an event of that name can make c true.
func (c Condition) MayFollow(name event.Name) bool {
	switch f := c.flag(); {
	case f != nil && f.setBy != "":
		made, _ := conditionAfter(name)
		return made == c
	case f != nil:
		return name.Class() == event.ACOnline.Class() || name == event.BatteryStatus || name == event.BatteryChange
	default:
		return c.Source().Supplies && name.Class() == event.BatteryChange.Class()
	}
}

// Excludes reports whether the two conditions never hold together.
func (c Condition) Excludes(other Condition) bool {
	both := func(s State) bool { return s.Holds(c) && s.Holds(other) }
	return !both(Plain().Assuming(c).Assuming(other)) && !both(Plain().Assuming(other).Assuming(c))
}

// Holds reports whether the state meets c.
func (s State) Holds(c Condition) bool {
	if f := c.flag(); f != nil {
		return *f.field(&s) == (c == f.whenSet)
	}
	// An unknown level is never low and never hot, and otherwise meets only a "!".
	if compared := c.comparison(); *gauges[compared.gauge].field(&s) == Unknown {
		return c.Negated() && !c.isAlarm()
	}
	if s.Recalibrating && c.IsLowBattery() {
		return false
	}
	return s.meets(c.comparison()) != c.Negated()
}

// isAlarm reports whether a comparison says that the battery is low or the machine hot, with or without a "!".
func (c Condition) isAlarm() bool {
	compared := c.comparison()
	meansHigh := compared.above != c.Negated()
	return meansHigh == (compared.gauge == temperatureGauge)
}

// IsLowBattery reports whether c says that the battery is low, however it is spelt.
func (c Condition) IsLowBattery() bool { return c.IsComparison() && c.Source().Supplies && c.isAlarm() }

// Sort divides conditions into those that hold and those that do not.
func (s State) Sort(conditions []Condition) (holding, unmet []Condition) {
	return slices.DeleteFunc(slices.Clone(conditions), func(c Condition) bool { return !s.Holds(c) }),
		slices.DeleteFunc(slices.Clone(conditions), s.Holds)
}

// Assuming returns the state changed so that it meets c.
func (s State) Assuming(c Condition) State {
	if f := c.flag(); f != nil {
		*f.field(&s) = c == f.whenSet
		s.Charging, s.Discharging = s.Charging && c != IsDischarging, s.Discharging && c != IsCharging
	} else if !s.Holds(c) {
		s.assumeLevel(c.comparison(), !c.Negated())
	}
	return s
}

// conditionAfter returns the condition that an event makes true.
func conditionAfter(name event.Name) (Condition, bool) {
	for i := range flags {
		switch f := &flags[i]; name {
		case "":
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

// Join lists conditions as a rule file does.
func Join(conditions []Condition) string { return spelling.Join(conditions, " ") }
