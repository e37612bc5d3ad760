// Package power reads the machine's power supplies and ACPI docks from sysfs,
// and follows their changes.
package power

import (
	"os"
	"path/filepath"
	"strings"

	"acpid-ng/internal/machine"
)

// Read returns the state of the supplies. Sysfs is where that is mounted: /sys.
func Read(sysfs string) machine.Supplies {
	s, _ := takeSurvey(sysfs)
	return s.supplies(s.batteries.drain())
}

// A survey is what the system's own supplies say at one moment.
type survey struct {
	hasMains, hasPort bool
	online            bool
	batteries         bank
}

func takeSurvey(sysfs string) (survey, error) {
	var r reader
	var s survey
	for _, dir := range r.list(filepath.Join(sysfs, "class/power_supply"), "") {
		if r.text(dir, "scope") == "Device" {
			continue
		}
		switch kind := r.text(dir, "type"); {
		case kind == "Battery":
			if r.text(dir, "present") != "0" {
				s.batteries = append(s.batteries, r.battery(dir))
			}
		case kind == "Mains":
			online, known := r.number(dir, "online")
			s.hasMains = s.hasMains || known
			s.online = s.online || known && online > 0
		case strings.HasPrefix(kind, "USB"), kind == "Wireless":
			online, known := r.number(dir, "online")
			s.hasPort = s.hasPort || known
			s.online = s.online || known && online > 0 && !r.onlyGivesPower(dir)
		}
	}
	return s, r.err
}

// onlyGivesPower reports whether a USB-C supply is online just because it
// feeds a peripheral. Sysfs does not say which of a controller's ports a
// supply belongs to, so any port that draws from a partner speaks for it.
func (r *reader) onlyGivesPower(supply string) bool {
	gives := false
	for _, port := range r.list(filepath.Join(supply, "device/typec"), "port") {
		role := r.text(port, "power_role")
		_, err := os.Stat(filepath.Join(port, filepath.Base(port)+"-partner"))
		if strings.Contains(role, "[sink]") && err == nil {
			return false
		}
		gives = gives || strings.Contains(role, "[source]")
	}
	return gives
}

func (s survey) onAC() bool {
	switch {
	case s.online:
		return true
	case s.hasMains:
		return false
	case len(s.batteries) == 0: // A desktop may have idle USB-C ports.
		return true
	}
	return !s.hasPort && !s.batteries.some(machine.Discharging)
}

// supplies reckons the time left at the given drain, in µW.
func (s survey) supplies(drain float64) machine.Supplies {
	return machine.Supplies{
		Present:   s.hasMains || s.hasPort || len(s.batteries) > 0,
		OnAC:      s.onAC(),
		Batteries: len(s.batteries),
		Percent:   s.batteries.percent(),
		Minutes:   s.batteries.minutes(drain),
		Status:    s.batteries.status(s.onAC()),
	}
}
