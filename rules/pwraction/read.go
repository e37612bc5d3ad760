package pwraction

import (
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/apm"
)

func (v *vocabulary) read(ev *event.Event) []rules.Reading {
	if m, known := v.translate(ev); known && ev.Reaches(event.ByName) {
		return []rules.Reading{{Event: ev, Text: m.String()}}
	}
	return nil
}

func (v *vocabulary) translate(ev *event.Event) (message, bool) {
	switch ev.Name {
	case event.MessagePwr:
		// The sender may know names that this load does not: they are undefined.
		className, typeName, f := splitEvent(ev.Fields[event.FieldText])
		return v.find(className, typeName), f == nil
	case event.DaemonSignal:
		return v.find(signalClass, ev.Fields[event.FieldSignal]), true
	case event.DaemonTerminate:
		return v.find(daemonClass, terminateType), true
	case event.SleepPrepare:
		// Not sleep.request, where a task that fails would veto the sleep.
		if apm.IsStandby(ev) {
			return v.apm(apm.StandbyRequest), true
		}
		return v.apm(apm.SuspendRequest), true
	default:
		e, known := apm.Of(ev)
		return v.apm(e), known
	}
}

func (v *vocabulary) apm(e apm.Event) message { return v.find(apmClass, e.TypeName()) }

// subscribe fills in the events and thresholds that can read as a message
// which the rule's trigger wants.
func (v *vocabulary) subscribe(rule *rules.Rule, t *trigger) {
	names := []event.Name{event.MessagePwr}
	for e := range apm.Count {
		if !t.wants(v.apm(e)) {
			continue
		}
		names = append(append(names, event.MessageAPM), e.Causes()...)
		if e == apm.SuspendRequest || e == apm.StandbyRequest {
			names = append(names, event.SleepPrepare)
		}
		rule.Thresholds = append(rule.Thresholds, e.Thresholds()...)
	}
	signals := v.classes.find(signalClass)
	for m := range t.matched {
		if m.class == signals {
			names = append(names, event.DaemonSignal)
			break
		}
	}
	if t.wants(v.find(daemonClass, terminateType)) {
		names = append(names, event.DaemonTerminate)
	}
	slices.Sort(names)
	rule.Events = slices.Compact(names)
}
