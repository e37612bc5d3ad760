package related

import (
	"acpid-ng/internal/event"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/rules"
)

// keyEvents presses the key on the daemon's own recognizer. That finds the press
// within a gesture, the shorter holds, and the other names of a combination.
func (q *Question) keyEvents() (events []Event) {
	press := q.Event
	if !press.Name.IsKey() || q.ExactLine {
		return nil
	}
	all, ofDevice := bindingsFor(press, q.Rules)
	left, right := codesOf(press.Name)

	type identity struct {
		name          event.Name
		gesture       event.Gesture
		inCombination bool
	}
	seen := map[identity]bool{{press.Name, press.Gesture(), false}: true}
	// The events for other devices' rules run nothing, but let those rules say why.
	for _, bindings := range [][]*event.Binding{ofDevice, all} {
		for _, codes := range [][]uint16{left, right} {
			for _, ev := range evdev.Rehearse(codes, press.Gesture(), bindings) {
				if id := (identity{ev.Name, ev.Gesture(), ev.InCombination}); !seen[id] {
					seen[id] = true
					events = append(events, Event{Event: fromDeviceOf(press, ev.Event), When: "comes of such a press"})
				}
			}
		}
	}
	return events
}

func bindingsFor(press *event.Event, set *rules.Set) (all, ofDevice []*event.Binding) {
	for _, rule := range set.All() {
		for _, b := range rule.Bindings {
			all = append(all, b)
			if b.Wants(press.Device, press.Fields) {
				ofDevice = append(ofDevice, b)
			}
		}
	}
	return all, ofDevice
}

// codesOf returns a key's or combination's codes, with its modifiers on either side.
func codesOf(name event.Name) (left, right []uint16) {
	for _, part := range name.Chord().Parts {
		left, right = append(left, part.Left), append(right, part.Right)
	}
	return left, right
}

// Press returns all that the daemon gets when a key is pressed as the event says, in order.
func Press(press *event.Event, set *rules.Set) (events []evdev.Rehearsed) {
	_, ofDevice := bindingsFor(press, set)
	codes, _ := codesOf(press.Name)
	for _, ev := range evdev.Rehearse(codes, press.Gesture(), ofDevice) {
		fromDeviceOf(press, ev.Event)
		events = append(events, ev)
		if hasFirmwareLines(press) && ev.Reaches(event.ByLine) {
			events = append(events, evdev.Rehearsed{Event: event.FromLine(firmwareLines[press.Name][0]), At: ev.At})
		}
	}
	return events
}

// fromDeviceOf moves a rehearsed event to the device of the press.
func fromDeviceOf(press, ev *event.Event) *event.Event {
	ev.Device = press.Device
	for _, key := range []string{event.FieldVendor, event.FieldProduct, event.FieldPhys, event.FieldPath} {
		delete(ev.Fields, key)
		setDefault(ev.Fields, key, press.Fields[key])
	}
	return ev
}

// firmwareLines are what a driver sends by netlink, the commonest first.
var firmwareLines = map[event.Name][]string{
	event.ButtonPower:   {"button/power LNXPWRBN:00 00000080 00000001", "button/power PNP0C0C:00 00000080 00000001"},
	event.ButtonSleep:   {"button/sleep PNP0C0E:00 00000080 00000001", "button/sleep LNXSLPBN:00 00000080 00000001"},
	event.BatteryAdd:    {"battery PNP0C0A:00 00000081 00000001"},
	event.BatteryRemove: {"battery PNP0C0A:00 00000081 00000000"},
}

// SecondLine returns what an ACPI button typically sends just after its first line, and nil for all else.
func (q *Question) SecondLine() *event.Event {
	if q.ExactLine || !q.Event.Name.IsKey() || !hasFirmwareLines(q.Event) {
		return nil
	}
	return q.firmwareEvent(firmwareLines[q.Event.Name][0])
}

// hasFirmwareLines is false for a hold, since an ACPI button cannot be held.
func hasFirmwareLines(ev *event.Event) bool {
	return len(firmwareLines[ev.Name]) > 0 && ev.Gesture().Hold == 0
}

// firmwareEvent has no name, unless it takes the place of a press whose first line is dropped.
func (q *Question) firmwareEvent(line string) *event.Event {
	ev := event.FromLine(line)
	if !q.Event.Name.IsKey() || rules.Dropper(q.Rules.Match(q.Event), q.State) == nil {
		ev.Name, ev.Device, ev.Audience = "", q.Event.Device, event.ByLine
	}
	return ev
}

// otherLines returns the other ways in which acpid words the event and those related to it.
func (q *Question) otherLines(related []Event) (events []Event) {
	ev := q.Event
	for _, other := range append([]Event{{Event: ev}}, related...) {
		if other.Line != "" && (other.Name.IsKey() || other.Name.OfInputSwitch()) {
			suffixed := *other.Event
			suffixed.Line += event.ScanCodeSuffix
			events = append(events, Event{Event: &suffixed, When: "from a device that reports scan codes"})
		}
	}
	if hasFirmwareLines(ev) {
		for _, line := range firmwareLines[ev.Name] {
			events = append(events, Event{Event: q.firmwareEvent(line), When: "from some firmware"})
		}
	}
	return events
}
