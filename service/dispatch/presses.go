package dispatch

import (
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/units"
)

const (
	// pairWindow is how far apart the two lines of an ACPI button may be handled.
	// The kernel sends them together; the slack is for a machine under strain.
	pairWindow = 2 * time.Second
	// twinWindow is how far apart two devices may report one press.
	twinWindow = 250 * time.Millisecond
	maxPresses = 1024
)

// A press is one press of a key or button, and the lines that have told of it. An
// ACPI button sends one through the input layer and one from the firmware, and some
// machines have two devices for one key.
type press struct {
	first *event.Event
	// inputs and firmware name the devices that have sent a line of each form.
	inputs, firmware []string
	// tasks are those that its lines have caused.
	tasks []*units.Task
	// woke is set if it woke the machine.
	woke bool
}

// presses holds the recent presses, oldest first.
type presses []*press

func hasTwoForms(ev *event.Event) bool {
	return (ev.Name == event.ButtonPower || ev.Name == event.ButtonSleep) && ev.Reaches(event.ByLine)
}

func mayHaveTwin(ev *event.Event) bool {
	return ev.Origin == event.System && ev.Name.IsKey()
}

// pressOf returns the earlier press that ev tells of too, if any.
func (ps *presses) pressOf(ev *event.Event) *press {
	if !hasTwoForms(ev) && !mayHaveTwin(ev) {
		return nil
	}
	*ps = slices.DeleteFunc(*ps, func(p *press) bool { return ev.Time.Sub(p.first.Time) > pairWindow })
	if i := slices.IndexFunc(*ps, func(p *press) bool { return p.lacks(ev) }); i >= 0 {
		return (*ps)[i]
	}
	return nil
}

// begin returns nil if no other line can tell of the same press.
func (ps *presses) begin(ev *event.Event, woke bool) *press {
	if !hasTwoForms(ev) && !mayHaveTwin(ev) {
		return nil
	}
	p := &press{first: ev, woke: woke}
	senders, _, sender := p.senders(ev)
	*senders = []string{sender}
	*ps = append((*ps)[max(0, len(*ps)-maxPresses+1):], p)
	return p
}

// senders returns the devices that have sent ev's form and the other form, and ev's own.
func (p *press) senders(ev *event.Event) (same *[]string, other []string, sender string) {
	if ev.FromFirmware() {
		return &p.firmware, p.inputs, ev.Fields[event.FieldBusID]
	}
	return &p.inputs, p.firmware, cmp.Or(ev.Node, ev.Device)
}

// lacks reports whether ev is a line of this press. No device sends two in one form.
func (p *press) lacks(ev *event.Event) bool {
	if p.first.Name != ev.Name || p.first.Origin != ev.Origin || p.first.Gesture() != ev.Gesture() {
		return false
	}
	same, other, sender := p.senders(ev)
	completesPair := hasTwoForms(ev) && len(*same) < len(other)
	isTwin := mayHaveTwin(ev) && pressTime(ev).Sub(pressTime(p.first)).Abs() <= twinWindow
	return (completesPair || isTwin) && !slices.Contains(*same, sender)
}

// pressTime is a gesture's start, since an ACPI button ends a tap sooner than its twin does.
func pressTime(ev *event.Event) time.Time { return cmp.Or(ev.Began, ev.Time) }

// join adds a later line to the press, and takes it from the audience ByName. It
// returns the event that the rules are to see, and a note for the history.
func (p *press) join(ev *event.Event) (forRules *event.Event, note string) {
	same, _, sender := p.senders(ev)
	forRules, note = ev, "second line of one press"
	if len(*same) > 0 {
		note = "the same press, from another device"
		// A rule may ask for this device by match=, whichever reported first.
		if p.first.Reaches(event.ByName) && !ev.FromFirmware() {
			forRules = new(*ev)
		}
	} else {
		ev.Device = p.first.Device
	}
	*same = append(*same, sender)
	ev.Audience &^= event.ByName
	return forRules, note
}

// covers reports whether t's rule has had this press already: in the same form, or
// with the very same commands.
func (p *press) covers(t *units.Task) bool {
	return p != nil && slices.ContainsFunc(p.tasks, func(earlier *units.Task) bool {
		if earlier.Rule.ID() != t.Rule.ID() {
			return false
		}
		bothNamed := earlier.Event().Reaches(event.ByName) && t.Event().Reaches(event.ByName)
		return bothNamed || earlier.Event().FromFirmware() == t.Event().FromFirmware() || slices.Equal(earlier.Commands(), t.Commands())
	})
}
