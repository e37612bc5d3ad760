package pwraction

import (
	"cmp"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// A trigger is an action's list of events.
type trigger struct {
	label    string
	line     int
	patterns []pattern
	words    *vocabulary
	// firstMatch holds, for ~, the first line that matches each class and
	// type. All the triggers of a file share it.
	firstMatch map[*symbol]int
}

func (t *trigger) fits(p *pattern, m message) bool {
	var types *table
	if m.class != nil {
		types = &m.class.types
	}
	return p.class.selects(m.class, &t.words.classes, t.isMatchedEarlier(m.class)) && p.kind.selects(m.kind, types, t.isMatchedEarlier(m.kind))
}

// isMatchedEarlier reports whether an earlier line matches s.
func (t *trigger) isMatchedEarlier(s *symbol) bool {
	line, matched := t.firstMatch[s]
	return matched && line < t.line
}

func (t *trigger) wants(m message) bool {
	return slices.ContainsFunc(t.patterns, func(p pattern) bool { return t.fits(&p, m) })
}

// matched yields the messages that the trigger wants, some of them more than once.
func (t *trigger) matched(yield func(message) bool) {
	for i := range t.patterns {
		for m := range t.words.candidates(&t.patterns[i]) {
			if t.fits(&t.patterns[i], m) && !yield(m) {
				return
			}
		}
	}
}

// recordMatches lets later lines' ~ see what this one matches.
func (t *trigger) recordMatches() {
	for m := range t.matched {
		for _, s := range [...]*symbol{m.class, m.kind} {
			if !t.isMatchedEarlier(s) {
				t.firstMatch[s] = t.line
			}
		}
	}
}

// findIdleNegation returns a fault if a ! leaves nothing out, so that the
// pattern matches the very events that it was to spare.
func (t *trigger) findIdleNegation(p *pattern) *fault {
	classes := &t.words.classes
	idle := func(s *selector) *fault {
		return &fault{quote("!"+s.word) + " leaves nothing out, since no name matches it", "correct it, or define the name in the pwrevents file"}
	}
	if p.class.negatesNames() && !p.class.leavesOutAny(classes) {
		return idle(&p.class)
	}
	// What a ~ leaves of the classes may well lack the type.
	if !p.kind.negatesNames() || p.class.word == matchedEarlier {
		return nil
	}
	var found *fault
	for m := range t.words.candidates(p) {
		if m.kind == nil || !p.class.selects(m.class, classes, false) {
			continue
		}
		if !t.fits(p, m) {
			return nil
		}
		found = cmp.Or(found, idle(&p.kind))
	}
	return found
}

// review returns a warning if a valid pattern is unlikely to be what was meant.
func (t *trigger) review(p *pattern) *fault {
	class := t.words.classes.find(p.class.word)
	switch {
	case class == nil && p.class.isLiteral():
		return t.words.classes.missing(p.class.word, nil)
	case class != nil && !p.class.inverted && p.kind.isLiteral() && class.types.find(p.kind.word) == nil:
		return class.types.missing(p.kind.word, class)
	case p.class.word == matchedEarlier || p.kind.word == matchedEarlier:
		return nil // a catch-all may well have nothing left to catch
	}
	for m := range t.words.candidates(p) {
		if t.fits(p, m) {
			return nil
		}
	}
	return &fault{quote(p.text) + " matches no event", "make each half match a whole name, in the same case"}
}

// isOwnSleep keeps a task that asks for a sleep from being run again by it.
func (t *trigger) isOwnSleep(ev *event.Event) bool {
	return ev.Name == event.SleepPrepare && ev.Fields[event.FieldAskedBy] == t.label
}

func (t *trigger) Matches(r *rules.Reading) bool {
	className, typeName, _ := strings.Cut(r.Text, "/")
	return t.wants(t.words.find(className, typeName)) && !t.isOwnSleep(r.Event)
}

func (t *trigger) WhyNot(r *rules.Reading) string {
	if t.isOwnSleep(r.Event) {
		return "it asked for this sleep itself"
	}
	return "the event reads as " + r.Text + ", which " + event.Printable(t.String()) + " does not match"
}

func (t *trigger) String() string {
	texts := make([]string, len(t.patterns))
	for i := range t.patterns {
		texts[i] = t.patterns[i].text
	}
	return strings.Join(texts, ",")
}
