package related

import (
	"cmp"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// supplyEvents gives the daemon's own tracker a reading that causes the event, and returns what comes of it.
func (q *Question) supplyEvents() (events []Event) {
	ev := q.Event
	if !ev.Name.OfSupplies() {
		return nil
	}
	for _, now := range q.readings() {
		for _, caused := range q.track(readingBefore(ev.Name, now), now) {
			when := "comes of the same reading"
			switch caused.Name {
			case event.BatteryBelow:
				if now.Status != machine.Discharging {
					continue
				}
				when = "once, as the battery runs down past that level"
			case event.BatteryAbove:
				if now.Status == machine.Discharging || ev.Name == event.ACOnline {
					continue
				}
				when = "once, as the battery charges past that level"
			case event.BatteryStatus:
				when = "if the status is new"
			case event.BatteryChange:
				// The daemon passes the battery's own line on, just before the reading.
				if ev.Name != event.BatteryChange {
					caused.Audience |= event.ByLine
				}
			}
			events = append(events, Event{Event: caused, When: when})
		}
	}
	return events
}

// readings has two if nothing says whether the battery charges or runs down.
func (q *Question) readings() []machine.Supplies {
	s, name := q.State, q.Event.Name
	now := machine.Supplies{
		Present: true, OnAC: s.OnAC, Batteries: 1, Percent: s.BatteryPercent, Minutes: s.BatteryMinutes,
		Status: machine.Status(q.Event.Fields[event.FieldStatus]),
	}
	switch {
	case s.Discharging:
		now.Status = machine.Discharging
	case now.Status == "" && !s.Charging && !q.ACAssumed && (name == event.BatteryChange || name == event.BatteryStatus):
		falling := now
		now.Status, falling.Status, falling.OnAC = machine.Charging, machine.Discharging, false
		return []machine.Supplies{falling, now}
	case s.OnAC:
		now.Status = cmp.Or(now.Status, machine.Charging)
	}
	return []machine.Supplies{now}
}

// readingBefore has no level, so that every threshold is yet to be passed.
func readingBefore(name event.Name, now machine.Supplies) machine.Supplies {
	before := now
	before.Percent, before.Minutes = machine.Unknown, machine.Unknown
	switch name {
	case event.ACOnline, event.ACOffline:
		before.OnAC, before.Status = !now.OnAC, ""
	case event.BatteryAdd:
		before.Batteries, before.Status = now.Batteries-1, ""
	case event.BatteryRemove:
		before.Batteries, before.Status = now.Batteries+1, ""
	}
	return before
}

func (q *Question) track(before, now machine.Supplies) []*event.Event {
	var thresholds []machine.Threshold
	for _, rule := range q.Rules.All() {
		thresholds = append(thresholds, rule.Thresholds...)
	}
	tracker := machine.NewTracker()
	tracker.Watch(thresholds)
	tracker.Read(before)
	tracker.FinishStartup()
	// A battery's line makes a battery.change of the reading even if no level is known.
	kind, _ := event.Lookup(event.BatteryChange)
	tracker.Observe(event.FromLine(kind.Line))
	events := tracker.Read(now)
	change := events[slices.IndexFunc(events, func(ev *event.Event) bool { return ev.Name == event.BatteryChange })]
	if name := q.Event.Name; name == event.BatteryStatus || name == event.BatteryChange && q.Event.Fields[event.FieldStatus] != "" {
		events = append(events, renamed(change, event.BatteryStatus))
	}
	return events
}
