// Package dbus is the bus interface org.acpid.Events1: the daemon's server and
// the client that acpictl uses.
package dbus

import (
	"errors"
	"slices"

	"acpid-ng/dbus/internal/link"
)

const (
	// busName is also the name of the interface.
	busName = "org.acpid.Events1"
	// userName marks a user's own daemon on the session bus. It has no interface.
	userName = busName + ".User"
	// standInName marks a daemon that found another on the bus. It has no interface.
	standInName = busName + ".StandIn"
	objectPath  = "/org/acpid/Events1"
)

// A Bus says which message bus to use. It is a pflag.Value.
type Bus uint8

// The values of --bus.
const (
	Auto Bus = iota
	System
	Session
	None
)

var busNames = [...]string{Auto: "auto", System: "system", Session: "session", None: "none"}

func (b Bus) String() string { return busNames[b] }

// Set reads a bus's name.
func (b *Bus) Set(name string) error {
	i := slices.Index(busNames[:], name)
	if i < 0 {
		return errors.New("use auto, system, session or none")
	}
	*b = Bus(i)
	return nil
}

// Type names the flag's value in a usage text.
func (Bus) Type() string { return "bus" }

func (b Bus) address() link.Address {
	if b == Session {
		return link.Session()
	}
	return link.System()
}
