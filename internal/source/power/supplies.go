// Package power reads the machine's power supplies and ACPI docks from sysfs,
// and follows their changes. Firmware is often wrong, slow or silent; in doubt
// the answer is never "low" and never "on battery".
package power

import "acpid-ng/internal/machine"

// A survey is what is known of the system's own supplies at one moment.
type survey struct {
	// Whether some adapter is online, some is offline, and some does not say.
	online, offline, silent bool
	// unidentified is set if a supply does not even say what it is.
	unidentified bool
	batteries    bank
}

// unplugged reports whether there are adapters, and all say that they are offline.
func (s survey) unplugged() bool { return s.offline && !s.online && !s.silent && !s.unidentified }

// onAC is false only if a battery is discharging, since a machine may have an
// adapter that the kernel does not know or misreads. The exception is a battery
// that does not answer: then the adapters decide alone.
func (s survey) onAC() bool {
	switch {
	case s.online:
		return true
	case s.batteries.some(machine.Discharging):
		return false
	}
	return !s.unplugged() || !s.batteries.some("") || s.batteries.some(machine.Charging)
}

// acAssumed reports whether onAC is true only because some supply has not answered.
func (s survey) acAssumed() bool {
	return s.onAC() && !s.online && !s.batteries.some(machine.Charging) && (s.unidentified || s.batteries.some(""))
}

// supplies calculates the time left at the given drain, in µW.
func (s survey) supplies(drain float64) machine.Supplies {
	supplies := machine.Supplies{
		Present:   s.online || s.offline || s.silent || len(s.batteries) > 0,
		OnAC:      s.onAC(),
		Batteries: len(s.batteries),
		Percent:   machine.Unknown,
		Minutes:   machine.Unknown,
		Status:    s.batteries.status(s.onAC()),
	}
	// A battery that is not counted may be the full one.
	if !s.unidentified && s.batteries.measured() {
		supplies.Percent, supplies.Minutes = s.batteries.percent(), s.batteries.minutes(drain)
	}
	return supplies
}
