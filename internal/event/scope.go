package event

import (
	"slices"
	"strings"
)

// SupplyDevice is the device of all events that come from a reading of the supplies, so that
// their actions start in order.
const SupplyDevice = "power"

// OfSupplies reports whether the event is about an adapter or a battery.
func (n Name) OfSupplies() bool {
	return n.Class() == ACOnline.Class() || n.Class() == BatteryChange.Class()
}

// OfSeat reports whether the event is the doing of whoever sits at the machine: a key, a button,
// the lid or a jack. Lines that have no name of their own count, as most are vendors' hotkeys.
func (n Name) OfSeat() bool {
	return n.IsKey() || n.Class() == LidClose.Class() || n == ACPIOther || n.OfJack()
}

// OfJack reports whether a plug went in or came out.
func (n Name) OfJack() bool {
	return strings.HasSuffix(string(n), ".plug") || strings.HasSuffix(string(n), ".unplug")
}

// OfInputSwitch reports whether the event is a position of one of the input layer's switches.
func (n Name) OfInputSwitch() bool {
	return slices.ContainsFunc(Switches(), func(s Switch) bool { return n == s.On.Name || n == s.Off.Name })
}

// RepeatsForAll reports whether acpid has lines, and the bus signals, for the key's auto-repeats.
func (n Name) RepeatsForAll() bool { return n == KeyVolumeUp || n == KeyVolumeDown }
