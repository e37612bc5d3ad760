package task

import "github.com/godbus/dbus/v5"

// A Property is a setting of a transient unit, as systemd takes it on the bus.
type Property struct {
	Name  string
	Value dbus.Variant
}
