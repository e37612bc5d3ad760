package timeline

import (
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// supplies is a reading of the made-up adapter and batteries.
func (p *player) supplies() machine.Supplies {
	s := machine.Supplies{Present: true, OnAC: p.facts.OnAC, Batteries: p.batteries, Percent: machine.Unknown, Minutes: machine.Unknown}
	if p.batteries == 0 {
		return s
	}
	s.Percent, s.Minutes = p.facts.BatteryPercent, p.facts.BatteryMinutes
	switch {
	case p.facts.Discharging:
		s.Status = machine.Discharging
	case s.Percent == 100:
		s.Status = machine.Full
	case p.facts.Charging:
		s.Status = machine.Charging
	default:
		s.Status = machine.Idle
	}
	return s
}

// changeSupplies makes an event of the supplies come true. The daemon's own tracker then names it from the reading.
func (p *player) changeSupplies(ev *event.Event) {
	after := p.facts
	switch ev.Name {
	case event.ACOnline:
		after = after.With(machine.Assumptions{Conditions: []machine.Condition{machine.OnAC}})
	case event.BatteryAdd:
		p.batteries++
	case event.BatteryRemove:
		p.batteries = max(p.batteries-1, 0)
	}
	if machine.Status(ev.Fields[event.FieldStatus]) == machine.Full {
		after.BatteryPercent = 100
	}
	p.changeLevels(after.Following(ev), ev)
}

// changeLevels takes the supplies and the temperature of a state, and sends the lines that
// firmware would. cause is the event that a timeline has given for it, or nil.
func (p *player) changeLevels(after machine.State, cause *event.Event) {
	before, heated := p.supplies(), after.Temperature != p.facts.Temperature
	p.facts.OnAC, p.facts.Charging, p.facts.Discharging = after.OnAC, after.Charging, after.Discharging
	p.facts.BatteryPercent, p.facts.BatteryMinutes, p.facts.Temperature = after.BatteryPercent, after.BatteryMinutes, after.Temperature
	if p.phase != awake {
		return
	}
	adapter := event.ACOffline
	if after.OnAC {
		adapter = event.ACOnline
	}
	p.sendSupplyLine(adapter, before.OnAC != after.OnAC, cause)
	p.sendSupplyLine(event.BatteryChange, before != p.supplies() || cause != nil, cause)
	if heated {
		p.daemon.readFeed(event.FeedThermal, p.facts)
	}
}

// sendSupplyLine prefers the timeline's own line to the typical one.
func (p *player) sendSupplyLine(name event.Name, changed bool, cause *event.Event) {
	if cause != nil && cause.Name == name {
		p.daemon.handle(event.FromLine(cause.Line))
	} else if changed {
		p.daemon.handle(typical(name))
	}
}
