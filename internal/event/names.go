package event

// Names of power events. Those of keys and jacks are in input.go, those of
// devices in devices.go.
const (
	ButtonPower   Name = "button.power"
	ButtonSleep   Name = "button.sleep"
	ButtonSuspend Name = "button.suspend"
	ButtonRestart Name = "button.restart"

	LidClose    Name = "lid.close"
	LidOpen     Name = "lid.open"
	DockAttach  Name = "dock.attach"
	DockDetach  Name = "dock.detach"
	TabletEnter Name = "tablet.enter"
	TabletLeave Name = "tablet.leave"

	ACOnline      Name = "ac.online"
	ACOffline     Name = "ac.offline"
	BatteryChange Name = "battery.change"
	BatteryStatus Name = "battery.status"
	BatteryBelow  Name = "battery.below"
	BatteryAbove  Name = "battery.above"
	BatteryAdd    Name = "battery.add"
	BatteryRemove Name = "battery.remove"

	ThermalChange   Name = "thermal.change"
	ThermalHot      Name = "thermal.hot"
	ThermalCritical Name = "thermal.critical"
	ProcessorChange Name = "processor.change"
	ACPIOther       Name = "acpi.other"

	SleepRequest Name = "sleep.request"
	SleepPrepare Name = "sleep.prepare"
	SleepResume  Name = "sleep.resume"
	SleepCancel  Name = "sleep.cancel"
	ClockChange  Name = "clock.change"

	DaemonSignal    Name = "daemon.signal"
	DaemonTerminate Name = "daemon.terminate"

	MessageDevd Name = "message.devd"
	MessageAPM  Name = "message.apm"
	MessagePwr  Name = "message.pwr"
)

// Keys of the fields that more than one package reads.
const (
	// The four words of an ACPI notification; type and data are 8 hex digits.
	FieldClass = "class"
	FieldBusID = "bus_id"
	FieldType  = "type"
	FieldData  = "data"
	// FieldDevice stands for an event's device where a person names fields.
	FieldDevice = "device"
	// FieldPath is the firmware's name for the device, such as \_SB_.LID0.
	FieldPath = "path"

	FieldPercent = "percent"
	FieldMinutes = "minutes"
	// FieldStatus is charging, discharging, full or idle.
	FieldStatus = "status"
	// FieldThreshold is the level that was crossed: 15% or 10min.
	FieldThreshold = "threshold"

	// FieldKind is the kind of a sleep.
	FieldKind = "kind"
	// FieldAskedBy names the rule whose action asked for the sleep, or else a user after UserPrefix.
	FieldAskedBy = "asked_by"
	// FieldSeconds is how long a sleep lasted.
	FieldSeconds = "seconds"
	// FieldPercentUsed is the charge that a sleep took, negative if it gained.
	FieldPercentUsed = "percent_used"
	// FieldWokenBy is the kernel's name for what ended a sleep.
	FieldWokenBy = "woken_by"

	// FieldSignal is a signal's name without SIG.
	FieldSignal = "signal"
	// FieldText is a message in a rule language's own words.
	FieldText = "text"
	// FieldPriority is "high" on an urgent message.
	FieldPriority = "priority"
)

// Values of FieldKind and FieldPriority.
const (
	KindSuspend              = "suspend"
	KindStandby              = "standby"
	KindHibernate            = "hibernate"
	KindHybridSleep          = "hybrid-sleep"
	KindSuspendThenHibernate = "suspend-then-hibernate"
	PriorityHigh             = "high"
)

// UserPrefix begins a FieldAskedBy that names a user. No rule's name has a colon.
const UserPrefix = "user:"

// SystemdSleepKinds lists the kinds of sleep that systemd has units for, by the same names.
func SystemdSleepKinds() []string {
	return []string{KindSuspend, KindHibernate, KindHybridSleep, KindSuspendThenHibernate}
}

// Hibernates reports whether a kind of sleep may write the memory to disk.
func Hibernates(kind string) bool {
	return kind == KindHibernate || kind == KindHybridSleep || kind == KindSuspendThenHibernate
}

func powerKinds() []Kind {
	acpi := []string{FieldClass, FieldBusID, FieldType, FieldData, FieldPath}
	level := []string{FieldPercent, FieldMinutes, FieldStatus}
	crossing := []string{FieldThreshold, FieldPercent, FieldMinutes, FieldStatus}
	sleep := []string{FieldKind, FieldAskedBy}
	resume := []string{FieldKind, FieldAskedBy, FieldSeconds, FieldPercentUsed, FieldWokenBy}
	const batteryLine = "battery PNP0C0A:00 00000080 00000001"
	return []Kind{
		{Name: ACOnline, Summary: "mains or USB-C power came", Fields: level, Opposite: ACOffline, Line: "ac_adapter ACPI0003:00 00000080 00000001", LineLacks: FieldPercent},
		{Name: ACOffline, Summary: "the last outside power went", Fields: level, Opposite: ACOnline, Line: "ac_adapter ACPI0003:00 00000080 00000000", LineLacks: FieldPercent},
		{Name: BatteryChange, Summary: "the level or status changed, or a battery sent a notification", Fields: level, Line: batteryLine, LineLacks: FieldPercent},
		{Name: BatteryStatus, Summary: "the battery began or ceased to charge or discharge", Fields: level},
		{Name: BatteryBelow, Summary: "the level fell below a rule's threshold, on battery", Fields: crossing, Opposite: ACOnline},
		{Name: BatteryAbove, Summary: "the level rose above a rule's threshold", Fields: crossing, Opposite: ACOffline},
		{Name: BatteryAdd, Summary: "a battery was put in", Fields: level, Opposite: BatteryRemove},
		{Name: BatteryRemove, Summary: "a battery was taken out", Fields: level, Opposite: BatteryAdd},
		{Name: ThermalChange, Summary: "a thermal zone changed its trip points or devices", Fields: acpi, Storms: true, Line: "thermal_zone LNXTHERM:00 00000081 00000000"},
		{Name: ThermalHot, Summary: "a thermal zone passed its hot trip point", Fields: acpi, Line: "thermal_zone LNXTHERM:00 000000f1 00000001"},
		{Name: ThermalCritical, Summary: "a thermal zone passed its critical trip point", Fields: acpi, Line: "thermal_zone LNXTHERM:00 000000f0 00000001"},
		{Name: ProcessorChange, Summary: "a processor's performance or idle states changed", Fields: acpi, Storms: true, Line: "processor LNXCPU:00 00000081 00000000"},
		{Name: ACPIOther, Summary: "any other acpid line, such as a vendor hotkey", Fields: acpi, Storms: true},
		{Name: SleepRequest, Summary: "the machine is about to sleep; a failing action vetoes it", Fields: sleep},
		{Name: SleepPrepare, Summary: "a sleep was announced; it waits for these actions", Fields: sleep},
		{Name: SleepResume, Summary: "the machine woke from a real sleep", Fields: resume, Opposite: SleepPrepare},
		{Name: SleepCancel, Summary: "an announced sleep was vetoed or failed", Fields: sleep, Opposite: SleepPrepare},
		{Name: ClockChange, Summary: "the wall clock was set, or jumped over a sleep"},
		{Name: DaemonSignal, Summary: "the daemon received a signal", Fields: []string{FieldSignal}},
		{Name: DaemonTerminate, Summary: "a rule began the daemon's termination sequence"},
		{Name: MessageDevd, Summary: "a line from acpictl inject --devd", Fields: []string{FieldText}, Private: []string{FieldText}},
		{Name: MessageAPM, Summary: "an event from acpictl inject --apm", Fields: []string{FieldText}},
		{Name: MessagePwr, Summary: "a class/type from acpictl send", Fields: []string{FieldText, FieldPriority}},
	}
}
