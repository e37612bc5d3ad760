package acpid

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules/internal/ere"
)

// reviewPattern reports text that is part of a pattern, though its writer is
// unlikely to think so. It reports whether it found any.
func (p *parser) reviewPattern(line int, source string, pattern *ere.Pattern) bool {
	before := len(p.problems)
	for _, w := range pattern.Warnings() {
		p.mistakeAt(line, w.Cause, w.Cure)
	}
	const blankCure = "remove it, or write [ ] if it is meant"
	switch {
	case len(pattern.Warnings()) == 0 && fitsAnyText(source, pattern):
		p.mistakeAt(line, "the pattern fits any text, since all of it may be absent", "put it between ^ and $, and write .* for any text, not *")
	case strings.ContainsFunc(source, isOddBlank):
		p.warnAt(line, "the pattern holds a no-break space or the like, which matches only itself", "type a plain space, or remove it")
	case strings.TrimLeft(source, " \t") != source:
		p.warnAt(line, "the pattern starts with a blank, which must match too", blankCure)
	case trim(source) != source:
		p.warnAt(line, "the pattern has a trailing blank, which must match too", blankCure)
	case unquote(source) != source:
		p.warnAt(line, "the quotes are part of the pattern", "remove them")
	case strings.IndexAny(strings.TrimLeft(source, "^("), "“”„‘’‚«»`´") == 0, strings.ContainsAny(source, "“”"):
		p.warnAt(line, "the typographic quotes are part of the pattern", "remove them")
	case strings.Contains(source, " #") || strings.Contains(source, "\t#"):
		p.warnAt(line, "the # and all after it are part of the pattern", "put the comment on a line of its own")
	}
	return len(p.problems) > before
}

// fitsAnyText picks out a pattern such as (A1|) or A*. It fits the empty text at one end of any value.
func fitsAnyText(source string, pattern *ere.Pattern) bool {
	hasBothAnchors := strings.Contains(source, "^") && strings.Contains(source, "$")
	return !hasBothAnchors && strings.ContainsFunc(source, isAlphanumeric) && pattern.Match("")
}

// chordName returns the event that a word such as KEY_F13 or key.f13 names, or "".
func chordName(word string) event.Name {
	if !event.LooksLikeChord(word) {
		return ""
	}
	chord, err := event.ParseChord(word)
	if err != nil {
		return ""
	}
	return chord.Name
}

// reviewKernelSpelling warns of a key's name such as KEY_F13 in event=, and reports whether it found one.
func (p *parser) reviewKernelSpelling() bool {
	for _, word := range strings.FieldsFunc(p.pattern.String(), func(r rune) bool { return isForeignToName(r) && r != '+' }) {
		if name := chordName(word); name != "" {
			p.warn(keyEvent, quote(word)+" is the kernel's name for a key, which no acpid line has", "write on="+string(name)+" in place of event=")
			return true
		}
	}
	return false
}

// reviewUnmatchedPattern looks for the reason why event= fits no sample. There may
// be none: vendors' drivers send lines of their own.
func (p *parser) reviewUnmatchedPattern() {
	source := p.pattern.String()
	first, _ := cutWord(strings.ToLower(source))
	_, isName := event.Lookup(event.Name(first))
	if isName || chordName(first) != "" || strings.HasSuffix(first, ".*") && first == source && len(namesFor(first)) > 0 {
		p.warn(keyEvent, quote(first)+" names events, but event= tests acpid's lines", "write on="+source)
		return
	}
	if name, found := procName(source); found {
		p.warn(keyEvent, fmt.Sprintf("%s is a firmware name from the days of /proc/acpi/event, which today's kernels never send", name),
			"put .* in its place, or copy the line that acpi_listen shows")
		return
	}
	class, ends := leadingClass(source)
	if !ends {
		return
	}
	var lines []string
	for _, s := range p.samples {
		if s.class() == class {
			lines = append(lines, s.line)
		}
	}
	// A colon marks a device name, which differs from one machine to the next.
	switch isFixed := !strings.Contains(strings.Join(lines, ""), ":"); {
	case slices.Contains([]string{"button/up", "button/down", "button/left", "button/right", "button/kpenter"}, class):
		p.warn(keyEvent, class+" is a keystroke, which has no acpid line", "write on=key."+strings.TrimPrefix(class, "button/")+" and match=device")
	case len(lines) == 0:
		if cure := p.classCure(class); cure != "" {
			p.warn(keyEvent, "no known line starts with "+quote(class), cure)
		}
	case isFixed && !strings.Contains(source, event.ScanCodeSuffix) && !strings.Contains(source, "key "):
		p.warn(keyEvent, "the pattern fits no line of "+class, "such a line is "+quote(lines[0]))
	}
}

// classCure suggests the known first word that class may be a slip for, if any.
func (s *loadState) classCure(class string) string {
	cure, asked := s.classCures[class]
	if !asked {
		classes := make([]string, len(s.samples))
		for i, known := range s.samples {
			classes[i] = known.class()
		}
		cure = spelling.Suggest(class, classes, "")
		s.classCures[class] = cure
	}
	return cure
}

// leadingClass returns the plain text that a pattern starts with, and whether
// that is the whole first word of a line.
func leadingClass(source string) (class string, ends bool) {
	source = strings.TrimPrefix(strings.ToLower(source), "^")
	rest := strings.TrimLeftFunc(source, func(r rune) bool { return !isForeignToName(r) || r == '/' })
	ends = rest == "" || rest[0] == ' ' || strings.HasPrefix(rest, ".*")
	return strings.TrimSuffix(source, rest), ends && !strings.Contains(rest, "|")
}

// procName finds a device name that only /proc/acpi/event used. A pattern that
// also holds a name of today's kind, with a colon, is left alone.
func procName(source string) (string, bool) {
	if strings.Contains(source, ":0") {
		return "", false
	}
	stems := []string{
		"AC", "ACAD", "ADP", "ATKD", "BAT", "CPU", "GFX", "HKEY", "HOTK", "LID",
		"PWRB", "PWRF", "SLPB", "SLPF", "SNC", "THM", "THRM", "TZ", "VGA", "VID",
	}
	for i, word := range strings.FieldsFunc(source, isForeignToName) {
		// The first word is the class, and a bare LID is still sent.
		upper := strings.ToUpper(word)
		if (i > 0 || word == upper) && upper != "LID" && slices.Contains(stems, strings.TrimRight(upper, digits)) {
			return word, true
		}
	}
	return "", false
}
