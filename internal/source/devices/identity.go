package devices

import (
	"path"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
)

// events makes an event for each name. They have the device's fields, and those
// of the USB or PCI device that it is part of.
func (t *tree) events(devpath string, own event.Fields, names ...event.Name) []*event.Event {
	if len(names) == 0 {
		return nil
	}
	fields := with(own, event.FieldName, path.Base(devpath))
	fields[event.FieldSysfs] = sysfs.Root + devpath
	delete(fields, diskSequence)
	setIfAny(fields, event.FieldParent, t.parentName(devpath))
	whole := t.inheritIdentity(devpath, fields)

	lane := path.Base(devpath)
	switch {
	case own[event.FieldSubsystem] == "net": // shared with the network feed
	case t.known[whole][event.FieldDevType] == usbDevice:
		lane = path.Base(whole)
	case own[event.FieldDevType] == partition:
		lane = path.Base(path.Dir(devpath))
	}
	if own[event.FieldDevType] == usbInterface {
		setIfAny(fields, event.FieldNode, t.known[whole][event.FieldNode])
	}
	events := make([]*event.Event, len(names))
	for i, name := range names {
		events[i] = event.New(name, lane, fields)
	}
	return events
}

// inheritIdentity fills in what fields lacks from the devices above, up to the
// nearest USB or PCI device, whose path it returns.
func (t *tree) inheritIdentity(devpath string, fields event.Fields) string {
	isWhole := func(f event.Fields) bool {
		return f[event.FieldDevType] == usbDevice || f[event.FieldSubsystem] == "pci"
	}
	for above := fields; !isWhole(above) && len(devpath) > 1; {
		devpath = path.Dir(devpath)
		above = t.known[devpath]
		for key, value := range above {
			if _, has := fields[key]; !has && !isOwn(key) && above[event.FieldVendor] != "" {
				fields[key] = value
			}
		}
	}
	return devpath
}

// parentName names the nearest known device above.
func (t *tree) parentName(devpath string) string {
	for above := path.Dir(devpath); len(above) > 1; above = path.Dir(above) {
		if t.known[above] != nil {
			return path.Base(above)
		}
	}
	return ""
}
