package devices

import (
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/netlink"
)

// A tree turns uevents into events. It remembers each device's own fields by
// its path, because sysfs has forgotten a device by the time its removal is read.
type tree struct {
	root  string // of sysfs
	known state
	// rereadAt is the kernel's count of uevents after the last reread. One with
	// a number up to this may describe a change that the reread has already emitted.
	rereadAt uint64
	// starting holds the new NVMe controllers whose first "connected" is to come.
	starting map[string]bool
}

func newTree(root string, known state) *tree {
	t := &tree{root: root, known: known, starting: map[string]bool{}}
	if known == nil {
		t.known = t.scan()
	}
	return t
}

func (t *tree) scan() state {
	found := state{}
	for _, u := range listDevices(t.root) {
		// A device that does not answer has not changed, as far as is known.
		fields := t.known[u.DevPath]
		if u.Vars != nil {
			fields = describe(t.root, u)
		}
		if worthKeeping(fields) {
			found[u.DevPath] = fields
		}
	}
	return found
}

func worthKeeping(f event.Fields) bool {
	return hasDeviceEvents(f) || f[event.FieldDriver] != "" || f[event.FieldVendor] != ""
}

func hasDeviceEvents(f event.Fields) bool {
	return f[event.FieldNode] != "" || f[event.FieldSubsystem] == "net"
}

// apply records a uevent and returns its events.
func (t *tree) apply(u netlink.Uevent) []*event.Event {
	if isSynthetic(u) || t.alreadyEmitted(u) {
		return nil
	}
	fields := t.known[u.DevPath]
	if fields == nil || u.Action == "add" {
		fields = describe(t.root, u)
	}
	switch u.Action {
	case "add":
		if u.Subsystem == "nvme" {
			t.starting[u.DevPath] = true
		}
		return t.add(u.DevPath, fields)
	case "remove":
		return t.remove(u.DevPath, fields)
	case "bind":
		return t.bind(u.DevPath, with(fields, event.FieldDriver, u.Vars["DRIVER"]))
	case "unbind":
		return t.unbind(u.DevPath, fields)
	case "move":
		return t.move(u.Vars["DEVPATH_OLD"], u.DevPath, describe(t.root, u))
	case "change":
		return t.change(u, fields)
	default:
		return nil
	}
}

// isSynthetic reports whether udevadm trigger asked for the uevent, for a device that was there all along.
func isSynthetic(u netlink.Uevent) bool { return u.Vars["SYNTH_UUID"] != "" }

func (t *tree) alreadyEmitted(u netlink.Uevent) bool {
	if number, err := strconv.ParseUint(u.Vars["SEQNUM"], 10, 64); err != nil || number > t.rereadAt {
		return false
	}
	fields := t.known[u.DevPath]
	switch u.Action {
	case "add", "move":
		return fields != nil
	case "remove":
		return fields == nil
	case "bind":
		return fields[event.FieldDriver] != ""
	case "unbind":
		return fields[event.FieldDriver] == ""
	default:
		return false
	}
}

func (t *tree) remember(devpath string, fields event.Fields) {
	if worthKeeping(fields) {
		t.known[devpath] = fields
	} else {
		delete(t.known, devpath)
	}
}

// PresenceEvents lists the events of a device's arrival, the most general first.
func PresenceEvents(f event.Fields) []event.Name {
	var names []event.Name
	if hasDeviceEvents(f) {
		names = append(names, event.DeviceAdd)
	}
	switch {
	case f[event.FieldDevType] == usbDevice:
		names = append(names, event.USBAttach)
	case f[event.FieldDevType] == usbInterface:
		names = append(names, event.USBInterfaceAttach)
	case f[event.FieldSubsystem] == "block" && f[event.FieldNode] != "":
		names = append(names, event.DiskAdd)
	case f[event.FieldDirection] != "":
		names = append(names, event.SoundAdd)
	}
	return names
}

func (t *tree) add(devpath string, fields event.Fields) []*event.Event {
	t.remember(devpath, fields)
	return t.events(devpath, fields, PresenceEvents(fields)...)
}

func (t *tree) remove(devpath string, fields event.Fields) []*event.Event {
	delete(t.known, devpath)
	delete(t.starting, devpath)
	var names []event.Name
	for _, arrival := range slices.Backward(PresenceEvents(fields)) {
		kind, _ := event.Lookup(arrival)
		names = append(names, kind.Opposite)
	}
	return t.events(devpath, fields, names...)
}

func (t *tree) bind(devpath string, fields event.Fields) []*event.Event {
	t.remember(devpath, fields)
	return t.events(devpath, fields, event.DriverBind)
}

func (t *tree) unbind(devpath string, fields event.Fields) []*event.Event {
	t.remember(devpath, withoutDriver(fields))
	return t.events(devpath, fields, event.DriverUnbind)
}

func withoutDriver(fields event.Fields) event.Fields {
	fields = maps.Clone(fields)
	delete(fields, event.FieldDriver)
	return fields
}

// move reports a new name as a removal and an arrival, so that a rule for the
// name that udev gives a network interface sees it come.
func (t *tree) move(from, to string, fields event.Fields) []*event.Event {
	var events []*event.Event
	if path.Base(from) != path.Base(to) {
		events = append(t.remove(from, fields), t.add(to, fields)...)
	}
	for _, old := range slices.Collect(maps.Keys(t.known)) {
		if rest, below := strings.CutPrefix(old+"/", from+"/"); below && from != "" {
			moved := t.known[old]
			delete(t.known, old)
			t.known[path.Join(to, rest)] = moved
		}
	}
	return events
}

func (t *tree) change(u netlink.Uevent, fields event.Fields) []*event.Event {
	var names []event.Name
	// A loop device that gets a file says so only by a new sequence number.
	sequence := u.Vars["DISKSEQ"]
	newFile := strings.HasPrefix(path.Base(u.DevPath), "loop") && sequence != fields[diskSequence]
	if sequence != "" {
		fields = with(fields, diskSequence, sequence)
		t.remember(u.DevPath, fields)
	}
	if u.Subsystem == "block" && (u.Vars["DISK_MEDIA_CHANGE"] == "1" || newFile) {
		names = append(names, event.DiskMedia)
	}
	if u.Subsystem == "block" && u.Vars["RESIZE"] == "1" {
		names = append(names, event.DiskResize)
	}
	if warning, warns := nvmeWarning(u.Vars); warns {
		names, fields = append(names, event.NVMeWarning), with(fields, event.FieldWarning, warning)
	}
	if u.Vars["NVME_EVENT"] == "connected" {
		if !t.starting[u.DevPath] {
			names = append(names, event.NVMeReset)
		}
		delete(t.starting, u.DevPath)
	}
	return t.events(u.DevPath, fields, names...)
}

// reread scans sysfs, and returns the events that lead from what was known to what it finds.
func (t *tree) reread() []*event.Event {
	now := t.scan()
	t.rereadAt, _ = strconv.ParseUint(sysfs.Attribute(t.root, "kernel/uevent_seqnum"), 10, 64)
	var events []*event.Event
	var replaced []string
	for _, devpath := range t.known.sortedKeys() {
		// A USB device that was plugged in anew has another address.
		if t.known[devpath][event.FieldUSBAddress] != now[devpath][event.FieldUSBAddress] {
			replaced = append(replaced, devpath+"/")
		}
	}
	for _, devpath := range slices.Backward(t.known.sortedKeys()) {
		before := t.known[devpath]
		gone := now[devpath] == nil || slices.ContainsFunc(replaced, func(top string) bool { return strings.HasPrefix(devpath+"/", top) })
		if driver := before[event.FieldDriver]; driver != "" && (gone || driver != now[devpath][event.FieldDriver]) {
			events = append(events, t.unbind(devpath, before)...)
		}
		if gone {
			events = append(events, t.remove(devpath, withoutDriver(before))...)
		}
	}
	for _, devpath := range now.sortedKeys() {
		before := t.known[devpath]
		if before == nil {
			events = append(events, t.add(devpath, withoutDriver(now[devpath]))...)
		}
		if now[devpath][event.FieldDriver] != before[event.FieldDriver] {
			events = append(events, t.bind(devpath, now[devpath])...)
		}
	}
	return events
}
