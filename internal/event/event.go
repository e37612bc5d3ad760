// Package event defines the one event type that every source produces, and
// the catalog of event names.
package event

import (
	"strings"
	"time"
)

// MaxLine is the longest event line, in bytes.
const MaxLine = 64 << 10

// An Event is one thing that happened. Its strings are untrusted bytes. Once
// dispatched it is shared and must not change.
type Event struct {
	Name Name
	// Device says where it happened. Actions of one device start in order.
	Device string
	// Node tells input devices of one name apart. Nobody is shown it.
	Node   string
	Fields Fields
	// Line is acpid's exact text, if acpid has one for this event.
	Line     string
	Audience Audience
	Origin   Origin
	Stroke   Stroke
	// InCombination is set for a key of the catalog that completes a rule's combination.
	InCombination bool
	// Began is when a gesture's first press came.
	Began time.Time
	// Time and Sequence are set by the dispatcher.
	Time     time.Time
	Sequence uint64
}

// Fields are an event's details. Keys are lower case with underscores.
type Fields map[string]string

// A Name is a dotted event name, such as lid.close.
type Name string

// Class is the part of the name before the first dot.
func (n Name) Class() string {
	class, _, _ := strings.Cut(string(n), ".")
	return class
}

// Audience says who hears of an event.
type Audience uint8

const (
	// ByName reaches the bus, on= rules and the other rule languages.
	ByName Audience = 1 << iota
	// ByLine reaches the socket and plain event= rules.
	ByLine
	// ByBinding reaches only the on= rules that ask for just this: a private key,
	// a gesture, or the auto-repeat of a key for which acpid has none.
	ByBinding
)

// Reaches reports whether the event is meant for the audience.
func (e *Event) Reaches(a Audience) bool { return e.Audience&a != 0 }

// Origin says how an event came about.
type Origin uint8

const (
	// System events come from the kernel, logind or the machine state.
	System Origin = iota
	// File events are lines of the event file.
	File
	// Injected events were asked for over the bus.
	Injected
	// Baseline events tell a switch's position when its device is opened.
	Baseline
	// Initial events tell the state found at boot, to rules that ask for it.
	Initial
)

// Stroke says what a key did. Other events are Pressed.
type Stroke uint8

const (
	// Pressed is the key going down.
	Pressed Stroke = iota
	// Repeated is an auto-repeat of a held key.
	Repeated
	// Released ends the auto-repeats. It has no audience.
	Released
)

// New returns an event for which acpid has no line.
func New(name Name, device string, fields Fields) *Event {
	return &Event{Name: name, Device: device, Fields: fields, Audience: ByName}
}
