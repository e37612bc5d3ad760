package acpid

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules/internal/ere"
)

// A sample is a line that today's kernels cause, and the event that it tells of.
type sample struct {
	name event.Name
	line string
}

func (s sample) class() string {
	class, _, _ := strings.Cut(s.line, " ")
	return class
}

func samples() []sample {
	all := []sample{
		{event.ButtonPower, "button/power LNXPWRBN:00 00000080 00000001"},
		{event.ButtonPower, "button/power PNP0C0C:00 00000080 00000001"},
		{event.ButtonSleep, "button/sleep LNXSLPBN:00 00000080 00000001"},
		{event.ButtonSleep, "button/sleep PNP0C0E:00 00000080 00000001"},
	}
	for _, kind := range event.Catalog() {
		if kind.Line != "" {
			all = append(all, sample{kind.Name, kind.Line})
		}
	}
	return all
}

// A linePattern is the value of event=, shared by all rules that have it.
type linePattern struct {
	*ere.Pattern
	// events lists, sorted, the events with a sample that fits.
	events []event.Name
}

func (p *parser) setPattern(source string) {
	if p.pattern = p.patterns[source]; p.pattern != nil {
		return
	}
	compiled := p.compile(keyEvent, source)
	if compiled == nil {
		return
	}
	var events []event.Name
	for _, s := range p.samples {
		if compiled.Match(s.line) {
			events = append(events, s.name)
		}
	}
	slices.Sort(events)
	p.pattern = &linePattern{compiled, slices.Compact(events)}
	p.patterns[source] = p.pattern
}

func (p *parser) addMatch(value string) {
	field, source := cutWord(value)
	field = strings.ToLower(field)
	if source == "" || source[0] == '=' || strings.ContainsFunc(field, isForeignToName) {
		p.refuse(keyMatch, value, "write a field, a blank and a pattern, as in match=device ^BAT0$")
		return
	}
	if pattern := p.compile(keyMatch, source); pattern != nil {
		p.trigger.fields = append(p.trigger.fields, fieldTest{field, pattern, p.lineOf[keyMatch]})
		p.reviewPattern(keyMatch, pattern)
	}
	if strings.HasPrefix(strings.TrimPrefix(source, "^"), "0x") && isHexID(field) {
		p.warn(keyMatch, field+" is bare hex, so the pattern never fits", "write it without 0x")
	}
}

func isHexID(field string) bool {
	return slices.Contains([]string{
		event.FieldVendor, event.FieldProduct, event.FieldPCIDevice, event.FieldSubvendor, event.FieldSubdevice, event.FieldType, event.FieldData,
	}, field) || strings.HasSuffix(field, "class")
}

func (p *parser) compile(k key, source string) *ere.Pattern {
	pattern, err := ere.Compile(source, ere.Options{})
	if err != nil {
		p.fail(k, fmt.Sprintf("bad pattern %s: %s", quote(source), err.Cause), err.Cure)
	}
	return pattern
}
