// Package apm names the events of the APM BIOS, which apmd and pwraction rules
// both speak of, and says which events of a Linux machine stand for them.
package apm

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// An Event is an APM event, by its number in the BIOS specification.
type Event uint8

// The APM events.
const (
	NoEvent Event = iota
	StandbyRequest
	SuspendRequest
	NormalResume
	CriticalResume
	BatteryLow
	PowerChange
	UpdateTime
	CriticalSuspend
	UserStandby
	UserSuspend
	StandbyResume
	CapabilitiesChange
	// Count is the number of events.
	Count
)

var table = [Count]struct {
	apmd, pwraction string
	isRequest       bool
	causes          []event.Name
}{
	NoEvent:            {"NOEVENT", "", false, nil},
	StandbyRequest:     {"STANDBYREQ", "standby-request", true, nil},
	SuspendRequest:     {"SUSPENDREQ", "suspend-request", true, nil},
	NormalResume:       {"NORMRESUME", "normal-resume", false, []event.Name{event.SleepResume}},
	CriticalResume:     {"CRITRESUME", "critical-resume", false, nil},
	BatteryLow:         {"BATTERYLOW", "battery-low", false, []event.Name{event.BatteryBelow}},
	PowerChange:        {"POWERSTATECHANGE", "power-change", false, []event.Name{event.ACOnline, event.ACOffline, event.BatteryStatus}},
	UpdateTime:         {"UPDATETIME", "update-time", false, []event.Name{event.ClockChange}},
	CriticalSuspend:    {"CRITSUSPEND", "critical-suspend", true, nil},
	UserStandby:        {"USERSTANDBYREQ", "user-standby", true, nil},
	UserSuspend:        {"USERSUSPENDREQ", "user-suspend", true, []event.Name{event.ButtonSleep}},
	StandbyResume:      {"STANDBYRESUME", "standby-resume", false, []event.Name{event.SleepResume}},
	CapabilitiesChange: {"CAPABILITIESCHANGE", "capabilities-change", false, []event.Name{event.BatteryAdd, event.BatteryRemove}},
}

// lowBattery is the level at which BatteryLow happens.
var lowBattery = machine.Threshold{Level: 10}

// String is the event's name in apmd.conf.
func (e Event) String() string { return table[e].apmd }

// TypeName is the event's name in pwraction's apm class. NoEvent has none.
func (e Event) TypeName() string { return table[e].pwraction }

// Parse finds an event by its name in apmd.conf, in any case.
func Parse(name string) (Event, bool) {
	for e := range Count {
		if strings.EqualFold(name, e.String()) {
			return e, true
		}
	}
	return NoEvent, false
}

// IsRequest reports whether the event asks for a sleep that can be refused.
func (e Event) IsRequest() bool { return table[e].isRequest }

// Causes lists the machine's events that Of can turn into e. Callers must not change it.
func (e Event) Causes() []event.Name { return table[e].causes }

// Thresholds lists the battery levels that must be watched for e to happen.
func (e Event) Thresholds() []machine.Threshold {
	if e == BatteryLow {
		return []machine.Threshold{lowBattery}
	}
	return nil
}

// IsStandby reports whether a sleep event concerns standby and not suspend.
func IsStandby(ev *event.Event) bool { return ev.Fields[event.FieldKind] == event.KindStandby }

// Of returns the APM event that ev stands for. It leaves out the start of a
// sleep, which apmd decides on and pwraction only observes.
func Of(ev *event.Event) (Event, bool) {
	switch ev.Name {
	case event.MessageAPM:
		return Parse(ev.Fields[event.FieldText])
	case event.SleepResume:
		if IsStandby(ev) {
			return StandbyResume, true
		}
		return NormalResume, true
	case event.BatteryBelow:
		return BatteryLow, lowBattery.CrossedBy(ev)
	}
	for e := range Count {
		if slices.Contains(e.Causes(), ev.Name) {
			return e, true
		}
	}
	return NoEvent, false
}
