package apmd

import (
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/apm"
)

// A vocabulary turns the machine's events into APM events.
type vocabulary struct {
	// standby is what a request for standby reads as.
	standby apm.Event
}

func (v vocabulary) read(ev *event.Event) []rules.Reading {
	if !ev.Reaches(event.ByName) {
		return nil
	}
	if e, known := v.translate(ev); known {
		return []rules.Reading{{Event: ev, Text: e.String()}}
	}
	if ev.Name == event.BatteryBelow || ev.Name == event.BatteryAbove {
		return []rules.Reading{{Event: ev, Text: strings.TrimSpace(string(ev.Name) + " " + ev.Fields[event.FieldThreshold])}}
	}
	return nil
}

// translate returns the APM event for ev. It hides a sleep request from the
// list that made it, which would otherwise run in a loop.
func (v vocabulary) translate(ev *event.Event) (apm.Event, bool) {
	switch asker := ev.Fields[event.FieldAskedBy]; {
	case ev.Name == event.LidClose:
		return apm.SuspendRequest, true
	case ev.Name != event.SleepRequest:
		return apm.Of(ev)
	case apm.IsStandby(ev):
		return v.standby, asker != ruleName(apm.UserStandby) && asker != ruleName(apm.StandbyRequest)
	default:
		return apm.SuspendRequest, asker == "" || strings.HasPrefix(asker, event.UserPrefix)
	}
}

// causes lists the machine's events that can read as e.
func (v vocabulary) causes(e apm.Event) []event.Name {
	switch e {
	case apm.SuspendRequest:
		return []event.Name{event.LidClose, event.SleepRequest}
	case v.standby:
		return []event.Name{event.SleepRequest}
	default:
		return e.Causes()
	}
}

// An eventTrigger is the head of an apm_event statement, for one of its events.
type eventTrigger apm.Event

func (t eventTrigger) Matches(r *rules.Reading) bool { return r.Text == apm.Event(t).String() }

func (t eventTrigger) WhyNot(r *rules.Reading) string {
	return "the event reads as " + event.Printable(r.Text) + ", not " + apm.Event(t).String()
}

func (t eventTrigger) String() string { return eventKeyword + " " + apm.Event(t).String() }
