// Package power reads the machine's power supplies and ACPI docks from sysfs,
// and follows their changes. Firmware is often wrong, slow or silent, so what a
// level does outweighs a status, and a broken part is left out.
package power

import (
	"slices"

	"acpid-ng/internal/machine"
)

// A survey is what is known of the system's own supplies at one moment.
type survey struct {
	// Whether some adapter is online, some is offline, and some does not say.
	online, offline, silent bool
	// unidentified is set if a supply does not even say what it is, and
	// levelAwaited if it still has time to.
	unidentified, levelAwaited bool
	batteries                  bank
	// recalibrating is set while a battery is made to discharge beside an online adapter.
	recalibrating bool
}

func (s survey) present() bool { return s.online || s.offline || s.silent || len(s.batteries) > 0 }

// unplugged reports whether there are adapters, and all say that they are offline.
func (s survey) unplugged() bool { return s.offline && !s.online && !s.silent && !s.unidentified }

// onAC is false only if a battery is discharging, since a machine may have an
// adapter that the kernel does not know or misreads.
func (s survey) onAC() bool { return s.online || !s.batteries.witnesses().some(machine.Discharging) }

// acAssumed reports whether onAC is true only because some supply has not answered.
func (s survey) acAssumed() bool {
	unanswered := slices.ContainsFunc(s.batteries, func(p pack) bool { return p.failed && p.status == "" })
	return s.onAC() && !s.online && !s.batteries.some(machine.Charging) && (s.unidentified || unanswered)
}

func (s survey) status() machine.Status {
	k := s.batteries.witnesses()
	switch {
	case len(s.batteries) == 0:
		return ""
	case !s.onAC():
		return machine.Discharging
	case slices.ContainsFunc(k, func(p pack) bool { return p.status == machine.Charging && !p.resting }):
		return machine.Charging
	case k.some(machine.Discharging) && !s.recalibrating:
		return machine.Discharging
	case k.some(machine.Charging):
		return machine.Charging
	case k.some(machine.Full) && !k.some(machine.Idle) && !k.some(machine.Discharging):
		return machine.Full
	}
	return machine.Idle
}

// awaitsLevel reports whether a supply that may be the full battery still has time to tell its level.
func (s survey) awaitsLevel() bool {
	return s.levelAwaited || slices.ContainsFunc(s.batteries, func(p pack) bool { return p.awaited })
}

// levelKnown is false if the machine runs on a battery whose level is missing.
// The others may then be empty without harm.
func (s survey) levelKnown() bool {
	counted := s.batteries.counted()
	runsOnAnother := s.status() == machine.Discharging && !counted.some(machine.Discharging) &&
		slices.ContainsFunc(s.batteries, pack.mayGivePower)
	return len(counted) > 0 && !runsOnAnother && !s.awaitsLevel()
}

// supplies calculates the time left at the given drain, in µW.
func (s survey) supplies(drain float64) machine.Supplies {
	supplies := machine.Supplies{
		Present:       s.present(),
		OnAC:          s.onAC(),
		Batteries:     len(s.batteries),
		Percent:       machine.Unknown,
		Minutes:       machine.Unknown,
		Status:        s.status(),
		Recalibrating: s.recalibrating,
	}
	if s.levelKnown() {
		counted := s.batteries.counted()
		supplies.Percent, supplies.Minutes = counted.percent(), counted.minutes(drain)
	}
	return supplies
}
