package event

import (
	"strings"
	"sync"
)

const (
	hexWidth = 8
	// numbersWidth covers the type and the data, each with its space.
	numbersWidth = 2 * (1 + hexWidth)
)

// A notification is a line of the form "class bus-id type data".
type notification struct {
	class, busID, kind, data string
}

// FromLine returns the event that an acpid line tells of. Any text is a line:
// one that says nothing known is an acpi.other.
func FromLine(line string) *Event {
	ev := &Event{Device: firstWord(line), Line: line, Audience: ByName | ByLine}
	text := bareLine(line)
	n, shaped := splitNotification(text)
	if shaped {
		ev.Fields = Fields{FieldClass: n.class, FieldBusID: n.busID, FieldType: n.kind, FieldData: n.data}
		ev.Name = n.name()
	}
	if ev.Name == "" {
		ev.Name = inputName(text)
	}
	return ev
}

// FromFirmware reports whether the event is a press of the power or sleep
// button as ACPI tells it. The input layer tells of the same press just before.
func (e *Event) FromFirmware() bool {
	if e.Name != ButtonPower && e.Name != ButtonSleep {
		return false
	}
	text := bareLine(e.Line)
	kind, _ := Lookup(e.Name)
	_, shaped := splitNotification(text)
	return shaped && text != kind.Line
}

func firstWord(line string) string {
	word, _, _ := strings.Cut(strings.TrimLeft(line, " "), " ")
	return word
}

// bareLine strips the endings that do not change what a line means.
func bareLine(line string) string {
	return strings.TrimSuffix(strings.TrimRight(line, " \t\r"), ScanCodeSuffix)
}

// splitNotification works from the end, since the class may be empty and the
// bus id may hold spaces.
func splitNotification(text string) (n notification, shaped bool) {
	if len(text) < numbersWidth {
		return n, false
	}
	words, numbers := text[:len(text)-numbersWidth], text[len(text)-numbersWidth:]
	n.kind, n.data = numbers[1:1+hexWidth], numbers[2+hexWidth:]
	if numbers[0] != ' ' || numbers[1+hexWidth] != ' ' || !isHex(n.kind) || !isHex(n.data) {
		return n, false
	}
	n.class, n.busID, shaped = strings.Cut(words, " ")
	return n, shaped
}

func isHex(digits string) bool {
	for _, c := range []byte(digits) {
		if lower := c | ' '; (c < '0' || c > '9') && (lower < 'a' || lower > 'f') {
			return false
		}
	}
	return true
}

// name is empty unless one of the kernel's own ACPI drivers sends such lines.
func (n notification) name() Name {
	switch n.class {
	case "ac_adapter":
		switch n.data {
		case "00000000":
			return ACOffline
		case "00000001":
			return ACOnline
		}
	case "battery":
		return BatteryChange
	case "processor":
		return ProcessorChange
	case "thermal_zone":
		switch strings.ToLower(n.kind) {
		case "000000f0":
			return ThermalCritical
		case "000000f1":
			return ThermalHot
		}
		return ThermalChange
	case "button": // The oldest kernels had a space for the slash.
		switch firstWord(n.busID) {
		case "power":
			return ButtonPower
		case "sleep":
			return ButtonSleep
		}
	}
	return ""
}

// inputIndex finds a key by its line's first word, and a switch's position by
// its whole line.
var inputIndex = sync.OnceValues(func() (keys, positions map[string]Name) {
	// acpid 2.0.34 has a second name for the screen lock key.
	keys = map[string]Name{"button/coffee": "key.screenlock"}
	for _, key := range Keys() {
		keys[firstWord(key.line)] = key.Name
	}
	positions = map[string]Name{}
	for _, s := range Switches() {
		if s.On.line != "" {
			positions[s.On.line], positions[s.Off.line] = s.On.Name, s.Off.Name
		}
	}
	return keys, positions
})

func inputName(text string) Name {
	keys, positions := inputIndex()
	if name, found := keys[firstWord(text)]; found {
		return name
	}
	if name, found := positions[text]; found {
		return name
	}
	return ACPIOther
}
