package power

import (
	"path/filepath"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	platformDir = "/devices/platform"
	dockPrefix  = "dock."
)

// docks follows the ACPI dock stations, which have no input device. The same
// driver's drive and battery bays are left out.
type docks struct {
	sink   source.Sink
	sysfs  string
	docked map[string]bool
}

// scan emits the position of each station that is new or has changed.
func (d *docks) scan() {
	dirs, _ := list(filepath.Join(d.sysfs, platformDir), dockPrefix)
	for _, dir := range dirs {
		if docked := sysfs.Attribute(dir, "docked"); docked != "" && isStation(dir) {
			d.set(filepath.Base(dir), docked != "0")
		}
	}
}

func isStation(dir string) bool { return sysfs.Attribute(dir, "type") == "dock_station" }

// handle believes the uevent, since an undock is announced before sysfs shows it.
func (d *docks) handle(u netlink.Uevent) {
	station, word := filepath.Base(u.DevPath), u.Vars["EVENT"]
	if word != "dock" && word != "undock" {
		return
	}
	// A station that did not answer the scan is not known yet.
	if _, known := d.docked[station]; known || isStation(d.sysfs+u.DevPath) {
		d.set(station, word == "dock")
	}
}

func (d *docks) set(station string, docked bool) {
	was, known := d.docked[station]
	if known && was == docked {
		return
	}
	d.docked[station] = docked
	ev := event.New(event.DockDetach, station, nil)
	if docked {
		ev.Name = event.DockAttach
	}
	if !known {
		ev.Origin = event.Baseline
	}
	d.sink.Emit(ev)
}
