package devices

import (
	"fmt"
	"path"
	"strconv"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/netlink"
)

// Values of a uevent's DEVTYPE.
const (
	usbDevice    = "usb_device"
	usbInterface = "usb_interface"
	partition    = "partition"
)

// diskSequence is kept among a disk's fields, but is in no event. It grows with each new medium.
const diskSequence = "diskseq"

// probeLimit is long since a USB device's strings cannot be read while its
// driver probes it.
const probeLimit = 3 * time.Second

// describe returns a device's own fields, from its uevent and its folder.
func describe(root string, u netlink.Uevent) event.Fields {
	folder := root + u.DevPath
	f := event.Fields{event.FieldSubsystem: u.Subsystem}
	setIfAny(f, event.FieldDevType, u.Vars["DEVTYPE"])
	setIfAny(f, event.FieldDriver, u.Vars["DRIVER"])
	setIfAny(f, event.FieldModalias, u.Vars["MODALIAS"])
	setIfAny(f, diskSequence, u.Vars["DISKSEQ"])
	if node := u.Vars["DEVNAME"]; node != "" {
		f[event.FieldNode] = path.Join("/dev", node)
	}
	switch name := path.Base(u.DevPath); {
	case u.Vars["DEVTYPE"] == usbDevice:
		describeUSB(f, u.Vars)
		describeUSBDevice(f, u.Vars, folder)
	case u.Vars["DEVTYPE"] == usbInterface:
		describeUSB(f, u.Vars)
		describeUSBInterface(f, u.Vars, folder)
	case u.Subsystem == "pci":
		setIfAny(f, event.FieldPCIAddress, u.Vars["PCI_SLOT_NAME"])
		setNumbers(f, u.Vars["PCI_ID"], 16, "%04x", event.FieldVendor, event.FieldPCIDevice)
		setNumbers(f, u.Vars["PCI_SUBSYS_ID"], 16, "%04x", event.FieldSubvendor, event.FieldSubdevice)
		setNumbers(f, u.Vars["PCI_CLASS"], 16, "%06x", event.FieldPCIClass)
	case u.Subsystem == "net" && u.Vars["DEVTYPE"] == "wlan":
		f[event.FieldMedia] = event.MediaWiFi
	case u.Subsystem == "net":
		setIfAny(f, event.FieldMedia, sysfs.MediaAt(folder))
	case u.Subsystem == "sound" && strings.HasPrefix(name, "pcm") && strings.HasSuffix(name, "c"):
		f[event.FieldDirection] = event.DirectionCapture
	case u.Subsystem == "sound" && strings.HasPrefix(name, "pcm") && strings.HasSuffix(name, "p"):
		f[event.FieldDirection] = event.DirectionPlayback
	}
	// Copies, so that a kept field does not keep its whole uevent.
	for key, value := range f {
		f[key] = strings.Clone(value)
	}
	return f
}

// describeUSB reads PRODUCT, which is unpadded hex, and TYPE, which is decimal.
func describeUSB(f event.Fields, vars map[string]string) {
	setNumbers(f, vars["PRODUCT"], 16, "%04x", event.FieldVendor, event.FieldProduct, event.FieldRelease)
	setNumbers(f, vars["TYPE"], 10, "%02x", event.FieldDeviceClass, event.FieldDeviceSubclass, event.FieldDeviceProtocol)
}

func describeUSBDevice(f event.Fields, vars map[string]string, folder string) {
	f[event.FieldSerial] = sysfs.AttributeWithin(folder, "serial", probeLimit)
	setIfAny(f, event.FieldManufacturer, sysfs.AttributeWithin(folder, "manufacturer", probeLimit))
	setIfAny(f, event.FieldModel, sysfs.AttributeWithin(folder, "product", probeLimit))
	setNumbers(f, vars["BUSNUM"], 10, "%d", event.FieldUSBBus)
	setNumbers(f, vars["DEVNUM"], 10, "%d", event.FieldUSBAddress)
	// 1-2.3 is on port 3 of the hub 1-2. A root hub, such as usb1, is on none.
	if name := path.Base(folder); strings.Contains(name, "-") {
		setNumbers(f, name[strings.LastIndexAny(name, "-.")+1:], 10, "%d", event.FieldPort)
		setNumbers(f, sysfs.AttributeWithin(path.Dir(folder), "devnum", probeLimit), 10, "%d", event.FieldHubAddress)
	}
}

func describeUSBInterface(f event.Fields, vars map[string]string, folder string) {
	setNumbers(f, vars["INTERFACE"], 10, "%02x", event.FieldInterfaceClass, event.FieldInterfaceSubclass, event.FieldInterfaceProtocol)
	setNumbers(f, strings.TrimPrefix(path.Ext(folder), "."), 10, "%d", event.FieldInterface)
	setNumbers(f, sysfs.AttributeWithin(folder, "bNumEndpoints", probeLimit), 16, "%d", event.FieldEndpoints)
}

func setIfAny(f event.Fields, key, value string) {
	if value != "" {
		f[key] = value
	}
}

// setNumbers gives each key one of the numbers in a list parted by / or :.
func setNumbers(f event.Fields, list string, base int, format string, keys ...string) {
	numbers := strings.FieldsFunc(list, func(r rune) bool { return r == '/' || r == ':' })
	for i, text := range numbers[:min(len(numbers), len(keys))] {
		if number, err := strconv.ParseUint(text, base, 32); err == nil {
			f[keys[i]] = fmt.Sprintf(format, number)
		}
	}
}

// isOwn reports whether a field is one that a device's parts do not share.
func isOwn(key string) bool {
	switch key {
	case event.FieldSubsystem, event.FieldDevType, event.FieldDriver, event.FieldModalias, event.FieldNode:
		return true
	default:
		return false
	}
}

// nvmeWarning reads NVME_AEN, an asynchronous event's type and information.
func nvmeWarning(vars map[string]string) (warning string, isWarning bool) {
	const healthType = 1
	warnings := [...]string{event.WarningReliability, event.WarningTemperature, event.WarningSpare}
	result, err := strconv.ParseUint(vars["NVME_AEN"], 0, 32)
	information := result >> 8 & 0xff
	if err != nil || result&7 != healthType || information >= uint64(len(warnings)) {
		return "", false
	}
	return warnings[information], true
}
