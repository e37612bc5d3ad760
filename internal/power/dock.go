package power

import (
	"path/filepath"

	"acpid-ng/internal/event"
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
	var r reader
	for _, dir := range r.list(filepath.Join(d.sysfs, platformDir), dockPrefix) {
		if docked, known := r.number(dir, "docked"); known && r.text(dir, "type") == "dock_station" {
			d.set(filepath.Base(dir), docked > 0)
		}
	}
}

// handle goes by the uevent's word, since an undock is announced before sysfs shows it.
func (d *docks) handle(u netlink.Uevent) {
	station := filepath.Base(u.DevPath)
	if _, known := d.docked[station]; !known {
		return
	}
	if word := u.Vars["EVENT"]; word == "dock" || word == "undock" {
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
