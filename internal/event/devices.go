package event

import "slices"

// Feeds.
const (
	FeedUevents   Feed = "uevents"
	FeedNetwork   Feed = "network"
	FeedMounts    Feed = "mounts"
	FeedCoreDumps Feed = "coredumps"
)

// Feeds lists them all.
func Feeds() []Feed {
	return []Feed{FeedUevents, FeedNetwork, FeedMounts, FeedCoreDumps, FeedDisplays, FeedSessions, FeedThermal}
}

// Names of device events.
const (
	DeviceAdd          Name = "device.add"
	DeviceRemove       Name = "device.remove"
	DriverBind         Name = "driver.bind"
	DriverUnbind       Name = "driver.unbind"
	DriverMissing      Name = "driver.missing"
	USBAttach          Name = "usb.attach"
	USBDetach          Name = "usb.detach"
	USBInterfaceAttach Name = "usbinterface.attach"
	USBInterfaceDetach Name = "usbinterface.detach"
	DiskAdd            Name = "disk.add"
	DiskRemove         Name = "disk.remove"
	DiskResize         Name = "disk.resize"
	DiskMedia          Name = "disk.media"
	SoundAdd           Name = "sound.add"
	SoundRemove        Name = "sound.remove"
	NVMeWarning        Name = "nvme.warning"
	NVMeReset          Name = "nvme.reset"

	NetAdd        Name = "net.add"
	NetRemove     Name = "net.remove"
	NetUp         Name = "net.up"
	NetDown       Name = "net.down"
	NetRename     Name = "net.rename"
	AddressAdd    Name = "address.add"
	AddressRemove Name = "address.remove"

	MountAdd    Name = "mount.add"
	MountRemove Name = "mount.remove"
	MountChange Name = "mount.change"

	ProcessCoreDump Name = "process.coredump"
)

// Keys of device events' fields. IDs and classes are lower-case hex of a fixed
// width, as lsusb and lspci print them; other numbers are decimal.
const (
	// FieldName is the kernel's name for a device, interface or process.
	FieldName      = "name"
	FieldSubsystem = "subsystem"
	FieldDevType   = "devtype"
	FieldParent    = "parent"
	FieldDriver    = "driver"
	FieldModalias  = "modalias"
	// FieldSysfs and FieldNode are full paths, under /sys and /dev.
	FieldSysfs = "sysfs"
	FieldNode  = "node"

	FieldVendor         = "vendor"
	FieldProduct        = "product"
	FieldRelease        = "release"
	FieldSerial         = "serial"
	FieldManufacturer   = "manufacturer"
	FieldModel          = "model"
	FieldDeviceClass    = "device_class"
	FieldDeviceSubclass = "device_subclass"
	FieldDeviceProtocol = "device_protocol"
	FieldUSBBus         = "usb_bus"
	FieldUSBAddress     = "usb_address"
	FieldHubAddress     = "hub_address"
	FieldPort           = "port"

	FieldInterface         = "interface"
	FieldInterfaceClass    = "interface_class"
	FieldInterfaceSubclass = "interface_subclass"
	FieldInterfaceProtocol = "interface_protocol"
	FieldEndpoints         = "endpoints"

	FieldPCIAddress = "pci_address"
	FieldPCIDevice  = "pci_device"
	FieldPCIClass   = "pci_class"
	FieldSubvendor  = "subvendor"
	FieldSubdevice  = "subdevice"

	// FieldLabel and FieldUUID, like FieldFSType, are what udev found on a disk.
	FieldLabel = "label"
	FieldUUID  = "uuid"

	// FieldDirection is capture or playback.
	FieldDirection = "direction"
	// FieldWarning is reliability, temperature or spare.
	FieldWarning = "warning"

	// FieldMedia is ethernet, wifi, atm or other.
	FieldMedia   = "media"
	FieldOldName = "old_name"
	FieldAddress = "address"
	FieldPrefix  = "prefix"
	// FieldFamily is ipv4 or ipv6.
	FieldFamily = "family"

	FieldMountPoint = "mount_point"
	FieldSource     = "source"
	FieldFSType     = "fstype"
	FieldOptions    = "options"
	// FieldFSDevice is the file system's device number, as major:minor.
	FieldFSDevice = "fs_device"

	FieldPID  = "pid"
	FieldUID  = "uid"
	FieldCore = "core"
)

// Values of FieldMedia, FieldDirection and FieldWarning.
const (
	MediaEthernet = "ethernet"
	MediaWiFi     = "wifi"
	MediaATM      = "atm"
	MediaOther    = "other"

	DirectionCapture  = "capture"
	DirectionPlayback = "playback"

	WarningReliability = "reliability"
	WarningTemperature = "temperature"
	WarningSpare       = "spare"
)

func deviceKinds() []Kind {
	return slices.Concat(ueventKinds(), networkKinds(), mountKinds(), []Kind{{
		Name: ProcessCoreDump, Summary: "systemd-coredump stored a crashed process's core", Feed: FeedCoreDumps,
		Fields:  []string{FieldName, FieldPID, FieldUID, FieldCore},
		Private: []string{FieldName, FieldPID, FieldUID, FieldCore}, PrivateDevice: true,
	}})
}

func ueventKinds() []Kind {
	own := []string{FieldName, FieldSubsystem, FieldDevType, FieldParent, FieldDriver, FieldModalias, FieldSysfs, FieldNode}
	usb := slices.Concat(own, []string{
		FieldVendor, FieldProduct, FieldRelease, FieldSerial, FieldManufacturer, FieldModel,
		FieldDeviceClass, FieldDeviceSubclass, FieldDeviceProtocol, FieldUSBBus, FieldUSBAddress, FieldHubAddress, FieldPort,
	})
	function := slices.Concat(usb, []string{
		FieldInterface, FieldInterfaceClass, FieldInterfaceSubclass, FieldInterfaceProtocol, FieldEndpoints,
	})
	// Any device also has the fields of the USB or PCI device that it is part of.
	part := slices.Concat(function, []string{FieldPCIAddress, FieldPCIDevice, FieldPCIClass, FieldSubvendor, FieldSubdevice})
	device := slices.Concat(part, []string{FieldMedia, FieldDirection})
	// These three are not private: lsblk shows them to any user.
	disk := slices.Concat(part, []string{FieldLabel, FieldUUID, FieldFSType})
	sound := slices.Concat(part, []string{FieldDirection})
	kinds := []Kind{
		{Name: DeviceAdd, Summary: "a device node or network device appeared", Fields: device, Opposite: DeviceRemove},
		{Name: DeviceRemove, Summary: "a device node or network device went", Fields: device, Opposite: DeviceAdd},
		{Name: DriverBind, Summary: "a driver took a device", Fields: part, Opposite: DriverUnbind},
		{Name: DriverUnbind, Summary: "a driver let go of a device", Fields: part, Opposite: DriverBind},
		{Name: DriverMissing, Summary: "no driver took a new device", Fields: part, Opposite: DriverBind},
		{Name: USBAttach, Summary: "a USB device was plugged in", Fields: usb, Opposite: USBDetach},
		{Name: USBDetach, Summary: "a USB device was removed", Fields: usb, Opposite: USBAttach},
		{Name: USBInterfaceAttach, Summary: "one function of a USB device appeared", Fields: function, Opposite: USBInterfaceDetach},
		{Name: USBInterfaceDetach, Summary: "one function of a USB device went", Fields: function, Opposite: USBInterfaceAttach},
		{Name: DiskAdd, Summary: "a disk or partition appeared", Fields: disk, Opposite: DiskRemove},
		{Name: DiskRemove, Summary: "a disk or partition went", Fields: disk, Opposite: DiskAdd},
		{Name: DiskResize, Summary: "a disk changed its size", Fields: disk, Opposite: DiskRemove},
		{Name: DiskMedia, Summary: "a drive's medium or a loop device's file changed", Fields: disk, Opposite: DiskRemove},
		{Name: SoundAdd, Summary: "a sound input or output appeared", Fields: sound, Opposite: SoundRemove},
		{Name: SoundRemove, Summary: "a sound input or output went", Fields: sound, Opposite: SoundAdd},
		{Name: NVMeWarning, Summary: "an NVMe controller warned of its health", Fields: slices.Concat(part, []string{FieldWarning})},
		{Name: NVMeReset, Summary: "an NVMe controller came back from a reset", Fields: part},
	}
	for i := range kinds {
		kinds[i].Feed, kinds[i].Private = FeedUevents, []string{FieldSerial}
	}
	return kinds
}

// networkKinds hides nothing: the kernel tells any user all of it.
func networkKinds() []Kind {
	link := []string{FieldName, FieldMedia}
	address := []string{FieldName, FieldMedia, FieldAddress, FieldPrefix, FieldFamily}
	kinds := []Kind{
		{Name: NetAdd, Summary: "a network interface appeared", Fields: link, Opposite: NetRemove},
		{Name: NetRemove, Summary: "a network interface went", Fields: link, Opposite: NetAdd},
		{Name: NetUp, Summary: "an interface can carry traffic", Fields: link, Opposite: NetDown},
		{Name: NetDown, Summary: "an interface can carry traffic no longer", Fields: link, Opposite: NetUp},
		{Name: NetRename, Summary: "an interface got a new name", Fields: []string{FieldName, FieldMedia, FieldOldName}},
		{Name: AddressAdd, Summary: "an interface got an IP address", Fields: address, Opposite: AddressRemove},
		{Name: AddressRemove, Summary: "an interface lost an IP address", Fields: address, Opposite: AddressAdd},
	}
	for i := range kinds {
		kinds[i].Feed = FeedNetwork
	}
	return kinds
}

func mountKinds() []Kind {
	fields := []string{FieldMountPoint, FieldSource, FieldFSType, FieldOptions, FieldFSDevice}
	kinds := []Kind{
		{Name: MountAdd, Summary: "a file system was mounted", Opposite: MountRemove},
		{Name: MountRemove, Summary: "a file system was unmounted", Opposite: MountAdd},
		{Name: MountChange, Summary: "a mount's options changed", Opposite: MountRemove},
	}
	for i := range kinds {
		kinds[i].Feed, kinds[i].Fields, kinds[i].Private, kinds[i].PrivateDevice = FeedMounts, fields, fields, true
	}
	return kinds
}
