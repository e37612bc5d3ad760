package acpid

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// strokeKeys go only with the keys and buttons of on=.
var strokeKeys = [...]key{keyHold, keyTaps, keyRepeat, keyGrab}

const (
	onlyForKeys = "= is only for the keys and buttons of on="
	longestHold = time.Minute
)

// repeating is a rule's answer to a held key's auto-repeats.
type repeating uint8

const (
	// repeatAsAcpid takes those of the volume keys only.
	repeatAsAcpid repeating = iota
	repeatAlways
	repeatNever
)

func (p *parser) setHold(text string) {
	before := p.errors
	if p.trigger.gesture.Hold = p.duration(keyHold, text); p.trigger.gesture.Hold == 0 && p.errors == before {
		p.refuse(keyHold, text, "give a time such as 3s, or remove the line to run at the press")
	} else if p.trigger.gesture.Hold > longestHold {
		p.warn(keyHold, "the key must be held for "+p.trigger.gesture.Hold.String(), "a bare number counts seconds; write 3s or 500ms")
	}
}

func (p *parser) setTaps(text string) {
	taps, err := strconv.Atoi(text)
	if p.trigger.gesture.Taps = taps; err != nil || taps < 1 || taps > event.MaxTaps {
		p.refuse(keyTaps, text, fmt.Sprintf("give a number from 1 to %d: taps=2 is a double press", event.MaxTaps))
	}
}

func (p *parser) setRepeat(text string) {
	if p.trigger.repeat = repeatNever; p.yesOrNo(keyRepeat, text) {
		p.trigger.repeat = repeatAlways
	}
}

// fitsStroke reports whether the key was pressed in the way that the rule asks for.
func (t *trigger) fitsStroke(ev *event.Event) bool {
	switch {
	case t.drops && t.gesture.Plain():
		return true
	case ev.Gesture() != t.gesture, ev.InCombination && t.byName():
		return false
	default:
		return ev.Stroke != event.Repeated || t.repeat == repeatAlways || t.repeat == repeatAsAcpid && !ev.Reaches(event.ByBinding)
	}
}

func (t *trigger) whyNotStroke(ev *event.Event) string {
	switch {
	case t.gesture.Plain():
		return "it runs at the press, not for a gesture"
	case t.gesture.Hold > 0 && t.gesture.Hold < ev.Gesture().Hold:
		return "it runs earlier in such a press, at " + t.gesture.String()
	default:
		return "it waits for " + t.gesture.String()
	}
}

// eitherSide returns the name that a key's event also has for rules that take a modifier on either side.
func eitherSide(name event.Name) event.Name {
	var codes []uint16
	for _, part := range name.Chord().Parts {
		codes = append(codes, part.Left)
	}
	return event.WidestChord(codes...).Name
}

func (t *trigger) keyLines() (lines []string) {
	if !t.gesture.Plain() {
		lines = append(lines, t.gesture.String())
	}
	if t.repeat != repeatAsAcpid {
		lines = append(lines, [...]string{repeatAlways: "repeat=yes", repeatNever: "repeat=no"}[t.repeat])
	}
	if t.grab {
		lines = append(lines, "grab=yes")
	}
	return lines
}

func (t *trigger) bindings(rule string) (bindings []*event.Binding) {
	repeat := t.repeat == repeatAlways
	for _, name := range t.names {
		if name.IsKey() && (name.Private() || !t.gesture.Plain() || repeat || t.grab) {
			bindings = append(bindings, &event.Binding{Rule: rule, Chord: name.Chord(), Gesture: t.gesture, Repeat: repeat, Grab: t.grab, Wants: t.wantsDevice})
		}
	}
	return bindings
}

func isGestureField(field string) bool { return field == event.FieldHold || field == event.FieldTaps }

func isAboutDevice(f fieldTest) bool {
	return slices.Contains([]string{event.FieldDevice, event.FieldVendor, event.FieldProduct, event.FieldPhys, event.FieldPath}, f.field)
}

// wantsDevice applies the match= lines that are about the device.
func (t *trigger) wantsDevice(device string, fields event.Fields) bool {
	return !slices.ContainsFunc(t.fields, func(test fieldTest) bool {
		return isAboutDevice(test) && !test.passes(&event.Event{Device: device, Fields: fields})
	})
}

// reviewKeys names no key in what it reports, since the daemon logs that.
func (p *parser) reviewKeys(rule *rules.Rule) {
	t := &p.trigger
	namesDevice := slices.ContainsFunc(t.fields, func(test fieldTest) bool { return test.field == event.FieldDevice })
	onlyKeys := p.has(keyOn) && !slices.ContainsFunc(rule.Events, func(name event.Name) bool { return !name.IsKey() })
	if i := slices.IndexFunc(strokeKeys[:], p.has); i >= 0 && !onlyKeys {
		report := p.fail
		if t.gesture.Plain() && t.repeat != repeatAlways && !t.grab {
			report = p.warn
		}
		report(strokeKeys[i], string(strokeKeys[i])+onlyForKeys, "name only those, as in on=button.power, and give other events a rule of their own")
		return
	}
	switch {
	case p.has(keyHold) && p.has(keyTaps):
		p.fail(keyTaps, "the rule has both hold= and taps=", "keep one, or make two rules")
	case t.repeat == repeatAlways && !t.gesture.Plain():
		p.fail(keyRepeat, "repeat=yes does not go with hold= or taps=, which run once", "keep one, or make two rules")
	}
	for _, test := range t.fields {
		if isGestureField(test.field) {
			p.failAt(test.line, "match= cannot ask for a gesture", "write a "+test.field+"= line")
		}
	}
	p.reviewExclusiveDevice(rule)
	if namesDevice {
		return
	}
	const deviceCure = "add match=device ^NAME$, with the name that sudo acpictl learn shows"
	if t.grab {
		p.fail(keyGrab, "grab=yes needs match=device, or it would take every device that has the key", deviceCure)
	}
	if slices.ContainsFunc(rule.Bindings, func(b *event.Binding) bool { return b.Chord.Types() }) {
		p.fail(keyOn, "on= names a key that types or edits text, so the rule would follow what is typed on every keyboard, passwords too",
			deviceCure+"; or combine the key with ctrl, meta or the left alt")
	}
}

func (p *parser) reviewExclusiveDevice(rule *rules.Rule) {
	if len(rule.Claims) == 0 || !slices.ContainsFunc(p.trigger.fields, isAboutDevice) {
		return
	}
	cure := "to take only this device from logind, write grab=yes in its place"
	if slices.Contains(rule.Claims, rules.ClaimLid) {
		cure = "remove match=, or give the other devices a rule too"
	} else if p.trigger.grab {
		cure = "remove it: grab=yes takes this device from logind"
	}
	p.warn(keyExclusive, "exclusive=yes makes logind ignore every such device, not only that of match=", cure)
}
