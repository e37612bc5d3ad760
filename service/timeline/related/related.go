// Package related finds the events that the daemon sends along with one that a
// person names, so that acpictl explain and test can try the rules on all of them.
package related

import (
	"maps"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

// An Event comes with the named one, or in its place.
type Event struct {
	*event.Event
	// When tells a person in which case it comes.
	When string
	// Always is set if it is sure to come as well, so that a rule for both runs twice.
	Always bool
}

// A Question is an event, and what else is known about it.
type Question struct {
	Event *event.Event
	// ExactLine is set if the event was given as a line. No other spelling is then tried.
	ExactLine bool
	Rules     *rules.Set
	// State is that after the event. ACAssumed is set if it is on AC by more than default.
	State     machine.State
	ACAssumed bool
}

const always = "comes with it"

// Events returns those related to the question's, which is not among them.
func (q *Question) Events() []Event {
	events := slices.Concat(q.keyEvents(), q.supplyEvents(), deviceEvents(q.Event), sleepEvents(q.Event))
	if !q.ExactLine {
		events = append(events, q.otherLines(events)...)
	}
	return events
}

// Along returns a device's event with those that surely come with it. As from the kernel, a device.add comes first.
func Along(ev *event.Event) []*event.Event {
	events := []*event.Event{ev}
	for _, other := range deviceEvents(ev) {
		switch {
		case other.When != always:
		case other.Name == event.DeviceAdd && ev.Name != event.NetRename:
			events = slices.Insert(events, 0, other.Event)
		default:
			events = append(events, other.Event)
		}
	}
	return events
}

// Complete gives an event the details that the daemon's always have, unless it has them.
func Complete(ev *event.Event) {
	kind := event.KindOf(ev.Name)
	// These fields repeat the event's device.
	key := map[event.Feed]string{
		event.FeedNetwork: event.FieldName, event.FeedCoreDumps: event.FieldName, event.FeedMounts: event.FieldMountPoint,
		event.FeedDisplays: event.FieldConnector, event.FeedSessions: event.FieldSession,
	}[kind.Feed]
	device, deviceGiven := ev.Fields[event.FieldDevice]
	switch {
	case kind.Feed == event.FeedUevents:
		completeDevice(ev)
	case slices.Contains(kind.Fields, event.FieldKind):
		setDefault(ev.Fields, event.FieldKind, event.KindSuspend)
	case key != "" && deviceGiven:
		setDefault(ev.Fields, key, device)
	case key != "" && ev.Fields[key] != "":
		ev.Device = ev.Fields[key]
	}
}

func setDefault(fields event.Fields, key, value string) {
	if _, given := fields[key]; !given && value != "" {
		fields[key] = value
	}
}

// renamed returns an event of the same device, with those of ev's fields that its kind can have.
func renamed(ev *event.Event, name event.Name) *event.Event {
	fields, kind := maps.Clone(ev.Fields), event.KindOf(name)
	maps.DeleteFunc(fields, func(key, _ string) bool { return !slices.Contains(kind.Fields, key) })
	return event.New(name, ev.Device, fields)
}

func sleepEvents(ev *event.Event) []Event {
	switch ev.Name {
	case event.SleepPrepare:
		return []Event{{renamed(ev, event.SleepRequest), "comes next", true}}
	case event.SleepRequest:
		return []Event{{renamed(ev, event.SleepPrepare), "comes first", true}}
	case event.SleepResume:
		return []Event{{renamed(ev, event.ClockChange), "if the clock jumps over the sleep", false}}
	default:
		return nil
	}
}
