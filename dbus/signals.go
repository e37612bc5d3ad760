package dbus

import (
	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/internal/version"
)

// fieldRepeat marks the signal of a held key's auto-repeat.
const fieldRepeat = "repeat"

// sendQueued sends signals until the outbox is empty or the bus is gone.
func (c *connection) sendQueued() {
	for c.bus.Connected() {
		switch it, ok := c.server.outbox.take(); {
		case !ok:
			return
		case it.relayed:
			c.sendRelayed(it.event)
		case it.event != nil:
			c.sendEvent("", "Event", it.event)
		case it.state != nil:
			c.sendChanges(*it.state)
		default:
			to := c.server.recipients.Load()
			if it.activity.public != (report.Activity{}) || it.activity.full == (report.Activity{}) {
				c.sendActivity(to.public, &it.activity.public)
			}
			c.sendActivity(to.full, &it.activity.full)
		}
	}
}

func (c *connection) signal(to, iface, member string, body ...any) {
	c.send(godbus.TypeSignal, to, headers{
		godbus.FieldPath:      godbus.MakeVariant(godbus.ObjectPath(objectPath)),
		godbus.FieldInterface: godbus.MakeVariant(iface),
		godbus.FieldMember:    godbus.MakeVariant(member),
	}, body...)
}

func (c *connection) sendEvent(to, member string, ev *event.Event) {
	ev = ev.Public()
	fields := make(map[string]string, len(ev.Fields))
	for key, value := range ev.Fields {
		fields[event.BusSafe(key)] = event.BusSafe(value)
	}
	if ev.Stroke == event.Repeated {
		fields[fieldRepeat] = "yes"
	}
	c.signal(to, busName, member, event.BusSafe(string(ev.Name)), event.BusSafe(ev.Device), event.BusSafe(ev.Line),
		ev.Sequence, uint64(max(ev.Time.UnixMicro(), 0)), fields)
}

func properties(state machine.State) map[string]godbus.Variant {
	return map[string]godbus.Variant{
		"LidClosed":       godbus.MakeVariant(state.LidClosed),
		"OnAC":            godbus.MakeVariant(state.OnAC),
		"BatteryPercent":  godbus.MakeVariant(int32(state.BatteryPercent)),
		"Docked":          godbus.MakeVariant(state.Docked),
		"TabletMode":      godbus.MakeVariant(state.TabletMode),
		"Charging":        godbus.MakeVariant(state.Charging),
		"Discharging":     godbus.MakeVariant(state.Discharging),
		"BatteryMinutes":  godbus.MakeVariant(int32(state.BatteryMinutes)),
		"ExternalDisplay": godbus.MakeVariant(state.ExternalDisplay),
		"Locked":          godbus.MakeVariant(state.Locked),
		"Idle":            godbus.MakeVariant(state.Idle),
		"Temperature":     godbus.MakeVariant(int32(state.Temperature)),
		"Version":         godbus.MakeVariant(version.Version),
	}
}

func (c *connection) sendChanges(state machine.State) {
	changed := properties(state)
	for name, previous := range properties(c.server.outbox.signalled) {
		if changed[name].Value() == previous.Value() {
			delete(changed, name)
		}
	}
	if len(changed) > 0 {
		c.signal("", link.Properties, "PropertiesChanged", busName, changed, []string{})
	}
	if c.bus.Connected() {
		c.server.outbox.signalled = state
	}
}

func (c *connection) sendActivity(watchers []string, form *report.Activity) {
	if len(watchers) == 0 {
		return
	}
	text, err := encodeJSON(form)
	if err != nil {
		c.server.outbox.dropped.Add(1)
		return
	}
	for _, name := range watchers {
		c.signal(name, busName, "Activity", text)
	}
}
