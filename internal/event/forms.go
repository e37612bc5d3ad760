package event

// A Form says which values a field can have. The zero Form stands for any text.
type Form struct {
	// Values lists them all, if they are a fixed set.
	Values []string
	// Alphabet holds the characters of a number, its unit included.
	Alphabet string
	// HexDigits is the fixed width of a number in hex.
	HexDigits int
	// Example is a typical number.
	Example string
}

// FormOf returns the form of a field's values, which is the same in every event.
func FormOf(field string) Form {
	const hex = digits + "abcdef"
	switch field {
	case FieldStatus:
		return Form{Values: []string{"charging", "discharging", "full", "idle"}}
	case FieldKind:
		return Form{Values: append(SystemdSleepKinds(), KindStandby)}
	case FieldMedia:
		return Form{Values: []string{MediaEthernet, MediaWiFi, MediaATM, MediaOther}}
	case FieldDirection:
		return Form{Values: []string{DirectionCapture, DirectionPlayback}}
	case FieldWarning:
		return Form{Values: []string{WarningReliability, WarningTemperature, WarningSpare}}
	case FieldFamily:
		return Form{Values: []string{"ipv4", "ipv6"}}
	case FieldPriority:
		return Form{Values: []string{PriorityHigh}}
	case FieldSignal:
		return Form{Values: []string{"HUP", "INT", "QUIT", "TERM", "PWR", "USR1", "USR2", "ALRM", "POLL", "WINCH", "CONT", "VTALRM", "XCPU", "XFSZ"}}
	case FieldPercent, FieldMinutes, FieldSeconds, FieldUSBBus, FieldUSBAddress, FieldHubAddress, FieldPort,
		FieldInterface, FieldEndpoints, FieldPrefix, FieldPID, FieldUID:
		return Form{Alphabet: digits, Example: "15"}
	case FieldPercentUsed:
		return Form{Alphabet: digits + "-", Example: "15"}
	case FieldThreshold:
		return Form{Alphabet: digits + "%min", Example: "15% or 10min"}
	case FieldFSDevice:
		return Form{Alphabet: digits + ":", Example: "8:1"}
	case FieldDeviceClass, FieldDeviceSubclass, FieldDeviceProtocol, FieldInterfaceClass, FieldInterfaceSubclass, FieldInterfaceProtocol:
		return Form{Alphabet: hex, HexDigits: 2, Example: "0e"}
	case FieldVendor, FieldProduct, FieldRelease, FieldPCIDevice, FieldSubvendor, FieldSubdevice:
		return Form{Alphabet: hex, HexDigits: 4, Example: "046d"}
	case FieldPCIClass:
		return Form{Alphabet: hex, HexDigits: 6, Example: "0c0330"}
	case FieldType, FieldData:
		return Form{Alphabet: hex, HexDigits: hexWidth, Example: "00000080"}
	default:
		return Form{}
	}
}
