package related

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source/devices"
)

// A deviceType is a kind of device that has events of its own.
type deviceType struct {
	subsystem, devtype string
	// arrival is the event that only such a device has.
	arrival event.Name
	// name and node stand in where a person gives neither. A name's node is in folder.
	name, node, folder string
	// nodes fits the paths of its nodes.
	nodes string
}

var (
	usbDevice    = deviceType{"usb", "usb_device", event.USBAttach, "1-1", "/dev/bus/usb/001/002", "", `^/dev/bus/usb/`}
	usbInterface = deviceType{"usb", "usb_interface", event.USBInterfaceAttach, "1-1:1.0", "", "", ""}
	disk         = deviceType{"block", "", event.DiskAdd, "sdb", "", "/dev", `^/dev/([shv]d[a-z]|sr\d|nvme\d+n\d|mmcblk\d|loop\d|dm-\d|md\d)`}
	sound        = deviceType{"sound", "", event.SoundAdd, "pcmC1D0p", "", "/dev/snd", `^/dev/snd/pcm`}
	link         = deviceType{"net", "", event.NetAdd, "", "", "", ""}
)

var usbPort = regexp.MustCompile(`^\d+-[\d.]+$`)

// usbClasses names what the drivers make of an interface of each class.
var usbClasses = map[string]deviceType{"01": sound, "02": link, "08": disk}

// arrivalOf returns the event that name undoes, if it tells of a device's going, and otherwise name.
func arrivalOf(name event.Name) (arrival event.Name, leaves bool) {
	if slices.ContainsFunc([]string{".remove", ".detach", ".unbind"}, func(end string) bool { return strings.HasSuffix(string(name), end) }) {
		return event.KindOf(name).Opposite, true
	}
	return name, false
}

// typeOf tells by the event's name, or else by its fields. It is the zero type for any other device.
func typeOf(ev *event.Event) deviceType {
	types := []deviceType{usbDevice, usbInterface, disk, sound, link}
	arrival, _ := arrivalOf(ev.Name)
	f := ev.Fields
	for _, fits := range []func(deviceType) bool{
		func(t deviceType) bool {
			return t.arrival == arrival || t == disk && arrival.Class() == disk.arrival.Class()
		},
		func(t deviceType) bool { return t.devtype != "" && t.devtype == f[event.FieldDevType] },
		func(t deviceType) bool {
			return t.subsystem == f[event.FieldSubsystem] || t == link && f[event.FieldMedia] != ""
		},
		func(t deviceType) bool {
			node := cmp.Or(f[event.FieldNode], path.Join(t.folder, f[event.FieldName]))
			return f[event.FieldSubsystem] == "" && t.nodes != "" && regexp.MustCompile(t.nodes).MatchString(node)
		},
	} {
		if i := slices.IndexFunc(types, fits); i >= 0 {
			return types[i]
		}
	}
	return deviceType{}
}

// completeDevice adds what follows from the type of the device, and from its name or node.
func completeDevice(ev *event.Event) {
	t, f := typeOf(ev), ev.Fields
	setDefault(f, event.FieldSubsystem, t.subsystem)
	setDefault(f, event.FieldDevType, t.devtype)
	if node := f[event.FieldNode]; node != "" && t.subsystem != usbDevice.subsystem {
		setDefault(f, event.FieldName, path.Base(node))
	}
	// The parts of a USB device have its port as their device, and names of their own.
	if device := f[event.FieldDevice]; t == usbDevice || !usbPort.MatchString(device) {
		setDefault(f, event.FieldName, device)
	}
	if t == sound && f[event.FieldDirection] == event.DirectionCapture {
		t.name = strings.TrimSuffix(t.name, "p") + "c"
	}
	setDefault(f, event.FieldName, t.name)
	name := f[event.FieldName]
	if setDefault(f, event.FieldNode, t.node); t.folder != "" {
		setDefault(f, event.FieldNode, path.Join(t.folder, name))
	}
	if t.subsystem == sound.subsystem {
		if strings.HasSuffix(name, "c") {
			setDefault(f, event.FieldDirection, event.DirectionCapture)
		}
		setDefault(f, event.FieldDirection, event.DirectionPlayback)
	}
	ev.Device = cmp.Or(f[event.FieldDevice], name, ev.Device)
}

// deviceEvents returns the other events of a device that comes or goes, and of the USB device that it is part of.
func deviceEvents(ev *event.Event) (events []Event) {
	arrival, leaves := arrivalOf(ev.Name)
	own := typeOf(ev)
	switch {
	case ev.Name == event.NetRename:
		return renameEvents(ev)
	case ev.Name == event.DriverMissing, arrival == event.DriverBind:
		// A driver also comes and goes while its device stays.
		events = presenceOf(own, ev, leaves, "if the device itself comes or goes")
	case arrival == event.DeviceAdd, arrival == own.arrival:
		events = presenceOf(own, ev, leaves, always)
	default:
		return nil
	}
	events = slices.DeleteFunc(events, func(other Event) bool { return other.Name == ev.Name })
	if ev.Name == event.NetRemove {
		events = append(events, Event{renamed(ev, event.NetDown), "if it had a carrier", false}, Event{renamed(ev, event.AddressRemove), "if it had an address", false})
	}
	return append(events, usbEvents(own, ev, leaves)...)
}

// presenceOf returns the events with which a device of the type, and with ev's fields, comes or goes.
func presenceOf(t deviceType, ev *event.Event, leaves bool, when string) (events []Event) {
	device := event.New(cmp.Or(t.arrival, event.DeviceAdd), ev.Device, maps.Clone(ev.Fields))
	completeDevice(device)
	names := devices.PresenceEvents(device.Fields)
	if t == link {
		names = append(names, link.arrival)
	}
	for _, name := range names {
		if leaves {
			name = event.KindOf(name).Opposite
		}
		events = append(events, Event{renamed(device, name), when, when == always})
	}
	return events
}

// usbEvents covers the other parts of a USB device: itself, an interface, their drivers, and what the class brings.
func usbEvents(own deviceType, ev *event.Event, leaves bool) (events []Event) {
	f := ev.Fields
	hasUSBIdentity := f[event.FieldVendor]+f[event.FieldProduct]+f[event.FieldUSBBus]+f[event.FieldInterfaceClass] != ""
	onPCI := f[event.FieldPCIAddress]+f[event.FieldPCIDevice]+f[event.FieldPCIClass] != "" || f[event.FieldSubsystem] == "pci"
	when := always
	if own.subsystem != usbDevice.subsystem {
		if when = "if its USB device comes or goes with it"; !hasUSBIdentity || onPCI {
			return nil
		}
	}
	shared := renamed(ev, event.USBInterfaceAttach)
	for _, key := range []string{
		event.FieldName, event.FieldSubsystem, event.FieldDevType, event.FieldParent, event.FieldDriver, event.FieldModalias, event.FieldSysfs, event.FieldNode,
	} {
		delete(shared.Fields, key)
	}
	for class, t := range usbClasses {
		if t == own {
			setDefault(shared.Fields, event.FieldInterfaceClass, class)
		}
	}
	binding := event.DriverBind
	if leaves {
		binding = event.DriverUnbind
	}
	for _, t := range []deviceType{usbDevice, usbInterface} {
		part := ev
		if t != own {
			part = renamed(shared, t.arrival)
			completeDevice(part)
			events = append(events, presenceOf(t, part, leaves, when)...)
		}
		if driver := renamed(part, binding); t == usbDevice {
			setDefault(driver.Fields, event.FieldDriver, "usb")
			events = append(events, Event{driver, when, false})
		} else if ev.Name != event.DriverMissing {
			events = append(events, Event{driver, "if it has a driver", false})
		}
	}
	if t, known := usbClasses[f[event.FieldInterfaceClass]]; known && t != own {
		events = append(events, presenceOf(t, shared, leaves, "usual for its class")...)
	}
	return events
}

// renameEvents tells of a new name as the uevents do: as a removal and an arrival.
func renameEvents(ev *event.Event) []Event {
	old, added := renamed(ev, event.DeviceRemove), renamed(ev, event.DeviceAdd)
	old.Fields[event.FieldName] = ev.Fields[event.FieldOldName]
	old.Fields[event.FieldSubsystem], added.Fields[event.FieldSubsystem] = link.subsystem, link.subsystem
	completeDevice(old)
	return []Event{{old, always, true}, {added, always, true}}
}
