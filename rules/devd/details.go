package devd

import (
	"fmt"
	"strings"

	"acpid-ng/internal/event"
)

// detail returns what $name stands for in a wording: one of the event's
// fields, or a value worked out from them in FreeBSD's format.
func detail(ev *event.Event, name string) (value string, known bool) {
	f := ev.Fields
	switch name {
	case "cdev":
		return strings.CutPrefix(f[event.FieldNode], "/dev/")
	case "acpi_code":
		var code uint32
		_, err := fmt.Sscanf(f[event.FieldType], "%x", &code)
		return fmt.Sprintf("0x%02x", code), err == nil
	case "sleep_state":
		// The other kinds that write an image enter S3 first.
		if f[event.FieldKind] == event.KindHibernate {
			return "0x04", true
		}
		return "0x03", true
	case "usb_mode":
		return "host", f[event.FieldUSBBus] != ""
	case "slot", "function", "dbsf":
		return pciLocation(f[event.FieldPCIAddress], name)
	case "smart_bit":
		value, known = smartBits[f[event.FieldWarning]]
		return value, known
	case "fsid":
		var major, minor uint32
		_, err := fmt.Sscanf(f[event.FieldFSDevice], "%d:%d", &major, &minor)
		return fmt.Sprintf("0x%08x%08x", major, minor), err == nil
	case "mount_owner":
		return mountOwner(f[event.FieldOptions]), true
	case "mount_flags":
		return mountFlags(f[event.FieldOptions]), true
	default:
		value, known = f[name]
		return value, known
	}
}

// pciLocation returns a part of an address such as 0000:00:1f.3, in decimal.
func pciLocation(address, part string) (value string, known bool) {
	var domain, bus, slot, function uint32
	_, err := fmt.Sscanf(address, "%x:%x:%x.%x", &domain, &bus, &slot, &function)
	switch part {
	case "slot":
		return fmt.Sprint(slot), err == nil
	case "function":
		return fmt.Sprint(function), err == nil
	default:
		return fmt.Sprintf("pci%d:%d:%d:%d", domain, bus, slot, function), err == nil
	}
}

// smartBits holds each warning's bit in the Critical Warning field of NVMe's health log.
var smartBits = map[string]string{event.WarningSpare: "0x01", event.WarningTemperature: "0x02", event.WarningReliability: "0x04"}

// mountOwner is root, except that FUSE remembers who mounted.
func mountOwner(options string) string {
	for option := range strings.SplitSeq(options, ",") {
		if uid, found := strings.CutPrefix(option, "user_id="); found {
			return uid
		}
	}
	return "0"
}

// mountFlags lists the options that FreeBSD also has, by its names for them.
func mountFlags(options string) string {
	var flags strings.Builder
	for option := range strings.SplitSeq(options, ",") {
		switch option {
		case "ro":
			flags.WriteString("read-only;")
		case "sync":
			flags.WriteString("synchronous;")
		case "noexec", "nosuid", "noatime", "nosymfollow":
			flags.WriteString(option + ";")
		}
	}
	return flags.String()
}
