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

// compile has event= go by bytes, as in acpid.
func (p *parser) compile(k key, source string) *ere.Pattern {
	pattern, err := ere.Compile(source, ere.Options{ByCharacter: k == keyMatch})
	if err != nil {
		p.fail(k, fmt.Sprintf("bad pattern %s: %s", quote(source), err.Cause), err.Cure)
	}
	return pattern
}
