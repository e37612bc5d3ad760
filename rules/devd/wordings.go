package devd

import (
	"slices"
	"sync"

	"acpid-ng/internal/event"
)

// The battery levels, in percent, that stand for the PMU's two thresholds.
const (
	warningLevel  = 10
	shutdownLevel = 5
)

// wordings lists every line that a Linux source can cause. An event with
// several causes them in this order. See detail for what $name stands for.
var wordings = sync.OnceValue(func() []*wording {
	return slices.Concat(acpiWordings(), pmuWordings(), deviceWordings(), systemWordings())
})

func fieldIs(key string, values ...string) func(*event.Event) bool {
	return func(ev *event.Event) bool { return slices.Contains(values, ev.Fields[key]) }
}

func acpiWordings() []*wording {
	acpi := func(name event.Name, subsystem, code string) *wording {
		return newWording(name, "!system=ACPI subsystem="+subsystem+" type=$path notify="+code)
	}
	return []*wording{
		acpi(event.ACOffline, "ACAD", "0x00"),
		acpi(event.ACOnline, "ACAD", "0x01"),
		acpi(event.ButtonPower, "Button", "0x00"),
		acpi(event.ButtonSleep, "Button", "0x01"),
		acpi(event.ButtonSuspend, "Button", "0x01"),
		acpi(event.BatteryChange, "CMBAT", "0x80"),
		acpi(event.BatteryAdd, "CMBAT", "0x81"),
		acpi(event.BatteryRemove, "CMBAT", "0x81"),
		acpi(event.DockDetach, "Dock", "0x00"),
		acpi(event.DockAttach, "Dock", "0x01"),
		acpi(event.LidClose, "Lid", "0x00"),
		acpi(event.LidOpen, "Lid", "0x01"),
		acpi(event.ProcessorChange, "PROCESSOR", "$acpi_code"),
		acpi(event.ThermalChange, "Thermal", "$acpi_code"),
		acpi(event.ThermalHot, "Thermal", "0xcc"),
		acpi(event.ThermalCritical, "Thermal", "0xcc"),
		newWording(event.SleepPrepare, `!system=ACPI subsystem=Suspend type=\ notify=$sleep_state`),
		newWording(event.SleepResume, `!system=ACPI subsystem=Resume type=\ notify=$sleep_state`),
		newWording(event.SleepResume, "!system=kernel subsystem=power type=resume"),
	}
}

func pmuWordings() []*wording {
	pmu := func(name event.Name, subsystem, rest string) *wording {
		return newWording(name, "!system=PMU subsystem="+subsystem+" type="+rest)
	}
	return []*wording{
		pmu(event.ACOnline, "AC", "plugged"),
		pmu(event.ACOffline, "AC", "unplugged"),
		pmu(event.ACOnline, "POWER", "ACLINE notify=0x01"),
		pmu(event.ACOffline, "POWER", "ACLINE notify=0x00"),
		pmu(event.BatteryStatus, "Battery", "charging").when(fieldIs(event.FieldStatus, "charging")),
		pmu(event.BatteryStatus, "Battery", "charged").when(fieldIs(event.FieldStatus, "full")),
		pmu(event.BatteryAdd, "Battery", "plugged"),
		pmu(event.BatteryRemove, "Battery", "disconnected"),
		pmu(event.BatteryRemove, "Battery", "absent"),
		pmu(event.BatteryBelow, "Battery", "warning-threshold").below(warningLevel),
		pmu(event.BatteryBelow, "Battery", "shutdown-threshold").below(shutdownLevel),
		pmu(event.ButtonPower, "Button", "pressed"),
		pmu("key.brightnessup", "keys", "brightness notify=up"),
		pmu("key.brightnessdown", "keys", "brightness notify=down"),
		pmu(event.KeyMute, "keys", "mute"),
		pmu(event.KeyVolumeUp, "keys", "volume notify=up"),
		pmu(event.KeyVolumeDown, "keys", "volume notify=down"),
		pmu("key.eject", "keys", "eject"),
		pmu("key.ejectclose", "keys", "eject"),
		pmu(event.LidClose, "lid", "close"),
		pmu(event.LidOpen, "lid", "open"),
	}
}

func deviceWordings() []*wording {
	const (
		ugen     = " ugen=ugen${usb_bus}.${usb_address}"
		identity = " cdev=$cdev vendor=0x$vendor product=0x$product devclass=0x$device_class devsubclass=0x$device_subclass" +
			` sernum="$serial" release=0x$release mode=$usb_mode`
		hub      = " port=$port parent=ugen${usb_bus}.${hub_address}"
		function = " interface=$interface endpoints=$endpoints" +
			" intclass=0x$interface_class intsubclass=0x$interface_subclass intprotocol=0x$interface_protocol"
		pci = " slot=$slot function=$function dbsf=$dbsf device=0x$pci_device" +
			" subvendor=0x$subvendor subdevice=0x$subdevice class=0x$pci_class"
		located = " hubaddr=$hub_address port=$port devaddr=$usb_address" + ugen + identity + " devproto=0x$device_protocol" +
			function + pci + " driver=$driver modalias=$modalias bus=$parent"
		named = "device-name=$name" + located
	)
	// A USB device has both a node and a driver, and attaches once.
	notUSB := func(ev *event.Event) bool { return ev.Fields[event.FieldSubsystem] != "usb" }
	hasNode := func(ev *event.Event) bool { return ev.Fields[event.FieldNode] != "" }
	return []*wording{
		newWording(event.DeviceAdd, "!system=DEVFS subsystem=CDEV type=CREATE cdev=$cdev").when(hasNode),
		newWording(event.DeviceAdd, "+"+named).when(notUSB),
		newWording(event.DeviceRemove, "-"+named).when(notUSB),
		newWording(event.DeviceRemove, "!system=DEVFS subsystem=CDEV type=DESTROY cdev=$cdev").when(hasNode),
		newWording(event.DriverBind, "+"+named),
		newWording(event.DriverUnbind, "-"+named),
		newWording(event.DriverMissing, "?"+located),
		newWording(event.USBAttach, "!system=USB subsystem=DEVICE type=ATTACH"+ugen+identity+hub),
		newWording(event.USBDetach, "!system=USB subsystem=DEVICE type=DETACH"+ugen+identity+hub),
		newWording(event.USBInterfaceAttach, "!system=USB subsystem=INTERFACE type=ATTACH"+ugen+identity+function),
		newWording(event.USBInterfaceDetach, "!system=USB subsystem=INTERFACE type=DETACH"+ugen+identity+function),
		newWording(event.DiskAdd, "!system=GEOM subsystem=DEV type=CREATE cdev=$cdev"),
		newWording(event.DiskRemove, "!system=GEOM subsystem=DEV type=DESTROY cdev=$cdev"),
		newWording(event.DiskResize, "!system=GEOM subsystem=DEV type=SIZECHANGE cdev=$cdev"),
		newWording(event.DiskMedia, "!system=DEVFS subsystem=CDEV type=MEDIACHANGE cdev=$cdev"),
		newWording(event.DiskMedia, "!system=GEOM subsystem=DEV type=MEDIACHANGE cdev=$cdev"),
		newWording(event.SoundAdd, "!system=SND subsystem=CONN type=IN cdev=$cdev").when(fieldIs(event.FieldDirection, event.DirectionCapture)),
		newWording(event.SoundAdd, "!system=SND subsystem=CONN type=OUT cdev=$cdev").when(fieldIs(event.FieldDirection, event.DirectionPlayback)),
		newWording(event.NVMeWarning, `!system=nvme subsystem=controller type=SMART_ERROR name="$name" state=$smart_bit`),
		newWording(event.NVMeReset, `!system=nvme subsystem=controller type=RESET name="$name" event="success"`),
	}
}

func systemWordings() []*wording {
	const (
		ifnet = "!system=IFNET subsystem=$name type="
		mount = ` mount-point="$mount_point" mount-dev="$source" mount-type="$fstype" fsid=$fsid owner=$mount_owner flags="$mount_flags"`
	)
	return []*wording{
		newWording(event.NetAdd, ifnet+"ATTACH"),
		newWording(event.NetAdd, "!system=ETHERNET subsystem=$name type=IFATTACH").when(fieldIs(event.FieldMedia, event.MediaEthernet, event.MediaWiFi)),
		newWording(event.NetRemove, ifnet+"DETACH"),
		newWording(event.NetUp, ifnet+"LINK_UP"),
		newWording(event.NetDown, ifnet+"LINK_DOWN"),
		newWording(event.NetRename, "!system=IFNET subsystem=$old_name type=RENAME name=$name"),
		newWording(event.AddressAdd, ifnet+"ADDR_ADD address=$address"),
		newWording(event.AddressRemove, ifnet+"ADDR_DEL address=$address"),
		newWording(event.MountAdd, "!system=VFS subsystem=FS type=MOUNT"+mount),
		newWording(event.MountChange, "!system=VFS subsystem=FS type=REMOUNT"+mount),
		newWording(event.MountRemove, "!system=VFS subsystem=FS type=UNMOUNT"+mount),
		newWording(event.ProcessCoreDump, `!system=kernel subsystem=signal type=coredump comm="$name" core="$core" pid=$pid`),
	}
}
