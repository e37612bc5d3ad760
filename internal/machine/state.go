// Package machine keeps what is known of the machine (power, lid, dock, tablet
// mode) and turns reports about it into named events.
package machine

import (
	"slices"
)

// Unknown stands for a battery level or time that cannot be told.
const Unknown = -1

// State is what rules and bus clients can ask about the machine.
type State struct {
	OnAC           bool `json:"on_ac"`
	BatteryPercent int  `json:"battery_percent"`
	LidClosed      bool `json:"lid_closed"`
	Docked         bool `json:"docked"`
	TabletMode     bool `json:"tablet_mode"`
}

// Plain is the state of a machine with no supplies and no switches.
func Plain() State { return State{OnAC: true, BatteryPercent: Unknown} }

// A Condition is a word of a when= line.
type Condition string

// The conditions, in opposite pairs.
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

// Conditions lists every condition, each followed or preceded by its opposite.
func Conditions() []Condition {
	return []Condition{OnAC, OnBattery, LidClosed, LidOpen, Docked, Undocked, Tablet, Laptop}
}

// Opposite returns the condition that holds whenever c does not.
func (c Condition) Opposite() Condition {
	all := Conditions()
	return all[slices.Index(all, c)^1]
}

// NeedsSupplies reports whether it takes a reading of the supplies to judge c.
func (c Condition) NeedsSupplies() bool { return c == OnAC || c == OnBattery }

// flag returns the field that a known condition tests, and the value it wants.
func (s *State) flag(c Condition) (field *bool, want bool) {
	i := slices.Index(Conditions(), c)
	return [...]*bool{&s.OnAC, &s.LidClosed, &s.Docked, &s.TabletMode}[i/2], i%2 == 0
}

// Holds reports whether the state meets c.
func (s State) Holds(c Condition) bool {
	field, want := s.flag(c)
	return *field == want
}

// Assuming returns the state changed so that it meets c.
func (s State) Assuming(c Condition) State {
	field, want := s.flag(c)
	*field = want
	return s
}

// Supplies is one settled reading of all power supplies.
type Supplies struct {
	// Present is false on a machine with no system supply of any kind.
	Present bool
	OnAC    bool
	// Batteries counts the system batteries that are in place.
	Batteries int
	// Percent is the level over all of them, or Unknown.
	Percent int
	// Minutes is the running time left, or Unknown. While the battery does not
	// discharge, it is reckoned at the last rate seen.
	Minutes int
	Status  Status
}

// Status says what the batteries are doing. It is empty without a battery.
type Status string

// Statuses.
const (
	Charging    Status = "charging"
	Discharging Status = "discharging"
	Full        Status = "full"
	Idle        Status = "idle"
)
