package power

import (
	"path/filepath"

	"acpid-ng/internal/kernel/sysfs"
)

// A kind is what a supply is to the machine.
type kind int

const (
	kindUnknown kind = iota
	// kindIgnored is a peripheral's supply, an empty bay, or one with nothing to tell.
	kindIgnored
	kindAdapter
	kindBattery
)

// A supply is what one folder of /sys/class/power_supply said.
type supply struct {
	kind kind
	// online is an adapter's state, unless err is set.
	online  bool
	battery battery
	// err says why the kind, an adapter's state, or a battery's status or level is unknown.
	err error
}

// kind reads only what the kernel knows without asking the firmware.
func (r *reader) kind() kind {
	name, scope := r.text("type"), r.text("scope")
	switch {
	case scope == "Device":
		return kindIgnored
	case name != "" && name != "Battery":
		return kindAdapter
	case r.err != nil:
		return kindUnknown
	case name == "":
		return kindIgnored
	}
	return kindBattery
}

func (r *reader) supply(k kind) supply {
	s := supply{kind: k, battery: unknownBattery}
	switch k {
	case kindUnknown:
		s.err = r.err
	case kindAdapter:
		if online, known := r.number("online"); known {
			s.online = online > 0 && !r.onlyGivesPower()
		} else if s.err = r.err; s.err == nil {
			s.kind = kindIgnored
		}
	case kindBattery:
		switch present := r.text("present"); {
		case present == "0":
			return supply{kind: kindIgnored}
		case r.err != nil:
			// It may be an empty bay, which only an earlier answer can tell.
			s.kind = kindUnknown
		}
		s.battery = r.battery()
		if s.battery.status == "" || !s.battery.tellsLevel() {
			s.err = r.err
		} else {
			s.kind = kindBattery
		}
	}
	return s
}

// onlyGivesPower reports whether a USB-C supply is online just because it
// feeds a peripheral. Sysfs does not say which of a controller's ports a
// supply belongs to, so it is false if any of them draws from a partner.
func (r *reader) onlyGivesPower() bool {
	const typeC = "device/typec"
	ports, err := list(filepath.Join(r.dir, typeC), "port")
	r.note(err)
	gives := false
	for _, port := range ports {
		name := filepath.Base(port)
		if r.choice(filepath.Join(typeC, name, "power_role")) == "source" {
			gives = true
		} else if sysfs.Exists(filepath.Join(port, name+"-partner")) {
			return false
		}
	}
	return gives
}
