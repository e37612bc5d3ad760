package event

import (
	"cmp"
	"maps"
	"slices"
	"sync"
)

// A Kind describes the events of one name.
type Kind struct {
	Name    Name
	Summary string
	// Fields lists the keys that such an event may have.
	Fields []string
	// Private lists the fields that only root is shown.
	Private []string
	// PrivateDevice is set if the device's name is not for everyone either.
	PrivateDevice bool
	// Opposite is the event that cancels a delayed action of this one.
	Opposite Name
	// Line is a typical acpid line, if acpid has one.
	Line string
	// LineLacks is a field that tells people more than the line does.
	LineLacks string
	// Feed is the on-demand source of such events.
	Feed Feed
	// Storms is set for the notices that firmware can send without end.
	Storms bool
}

// Traffic sorts events by how they fare in a flood. Wherever events or their
// actions wait, the other classes yield to PowerTraffic.
type Traffic uint8

// Classes of traffic. Each has a queue of its own on the bus.
const (
	PowerTraffic Traffic = iota
	FirmwareTraffic
	DeviceTraffic
)

// Traffic returns the class of the events with this name.
func (n Name) Traffic() Traffic {
	switch kind, _ := Lookup(n); {
	case kind.Feed != NoFeed:
		return DeviceTraffic
	case kind.Storms:
		return FirmwareTraffic
	default:
		return PowerTraffic
	}
}

// A Feed is a source that is open only while something needs it.
type Feed string

// NoFeed marks the events whose sources are always open.
const NoFeed Feed = ""

// Catalog returns every kind of event, sorted by name. Callers must not change it.
var Catalog = sync.OnceValue(func() []Kind {
	kinds := slices.Concat(powerKinds(), inputKinds(), deviceKinds(), stateKinds())
	slices.SortFunc(kinds, func(a, b Kind) int { return cmp.Compare(a.Name, b.Name) })
	return kinds
})

// Lookup finds the kind of event with the given name.
func Lookup(name Name) (Kind, bool) {
	kinds := Catalog()
	i, found := slices.BinarySearchFunc(kinds, name, func(k Kind, n Name) int { return cmp.Compare(k.Name, n) })
	if !found {
		return Kind{}, false
	}
	return kinds[i], true
}

// Public returns the event as any user may see it.
func (e *Event) Public() *Event {
	kind, _ := Lookup(e.Name)
	if len(kind.Private) == 0 && !kind.PrivateDevice {
		return e
	}
	public := *e
	public.Fields = maps.Clone(e.Fields)
	for _, key := range kind.Private {
		delete(public.Fields, key)
	}
	if kind.PrivateDevice {
		public.Device = ""
	}
	return &public
}
