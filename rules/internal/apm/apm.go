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

var names = [Count]struct{ apmd, pwraction string }{
	NoEvent:            {"NOEVENT", ""},
	StandbyRequest:     {"STANDBYREQ", "standby-request"},
	SuspendRequest:     {"SUSPENDREQ", "suspend-request"},
	NormalResume:       {"NORMRESUME", "normal-resume"},
	CriticalResume:     {"CRITRESUME", "critical-resume"},
	BatteryLow:         {"BATTERYLOW", "battery-low"},
	PowerChange:        {"POWERSTATECHANGE", "power-change"},
	UpdateTime:         {"UPDATETIME", "update-time"},
	CriticalSuspend:    {"CRITSUSPEND", "critical-suspend"},
	UserStandby:        {"USERSTANDBYREQ", "user-standby"},
	UserSuspend:        {"USERSUSPENDREQ", "user-suspend"},
	StandbyResume:      {"STANDBYRESUME", "standby-resume"},
	CapabilitiesChange: {"CAPABILITIESCHANGE", "capabilities-change"},
}

// lowBattery is the level at which BatteryLow happens.
var lowBattery = machine.Threshold{Level: 10}

// String is the event's name in apmd.conf.
func (e Event) String() string { return names[e].apmd }

// TypeName is the event's name in pwraction's apm class. NoEvent has none.
func (e Event) TypeName() string { return names[e].pwraction }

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
func (e Event) IsRequest() bool {
	return slices.Contains([]Event{StandbyRequest, SuspendRequest, CriticalSuspend, UserStandby, UserSuspend}, e)
}

// Causes lists the machine's events that Of can turn into e.
func (e Event) Causes() []event.Name {
	switch e {
	case UserSuspend:
		return []event.Name{event.ButtonSleep}
	case NormalResume, StandbyResume:
		return []event.Name{event.SleepResume}
	case BatteryLow:
		return []event.Name{lowBattery.Name()}
	case PowerChange:
		return []event.Name{event.ACOnline, event.ACOffline, event.BatteryStatus}
	case UpdateTime:
		return []event.Name{event.ClockChange}
	case CapabilitiesChange:
		return []event.Name{event.BatteryAdd, event.BatteryRemove}
	default:
		return nil
	}
}

// Thresholds lists the battery levels that must be watched for e to happen.
func (e Event) Thresholds() []machine.Threshold {
	if e == BatteryLow {
		return []machine.Threshold{lowBattery}
	}
	return nil
}

// Audible reports whether the two languages hear of ev at all. An APM BIOS
// tells of changes, never of the state found at boot.
func Audible(ev *event.Event) bool { return ev.Reaches(event.ByName) && ev.Origin != event.Initial }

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
	case lowBattery.Name():
		return BatteryLow, lowBattery.CrossedBy(ev)
	}
	for e := range Count {
		if slices.Contains(e.Causes(), ev.Name) {
			return e, true
		}
	}
	return NoEvent, false
}
