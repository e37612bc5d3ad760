package acpid

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/text/spelling"
)

// labels are the keys that only describe a rule. They are ignored.
const labels = "author comment description documentation license maintainer note summary tags title url version"

// heading fits a line such as [Rule] or -----, but no shell test.
var heading = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\[[^\s\]][^\]]*\]|[-=*_]{3,})$`) })

// isRemark reports whether the line is a label, or a comment or heading as other languages write them.
func (l line) isRemark() bool {
	return l.isLabel() || startsWithAny(l.text, ";", "//") || heading().MatchString(l.text)
}

func (l line) isUnknown() bool { return !l.setsKey() && !l.isRemark() }

func (l line) isLabel() bool {
	name, _, isAssignment := l.nameAndValue()
	return isAssignment && spelling.Among(name, labels)
}

// nameAndValue splits a line at its first =, colon or blank.
func (l line) nameAndValue() (name, value string, isAssignment bool) {
	name, _ = cutWord(l.text)
	if i := strings.IndexAny(name, "=:"); i >= 0 {
		name = name[:i]
	}
	rest := trim(l.text[len(name):])
	return strings.ToLower(name), trim(strings.TrimLeft(rest, "=:")), startsWithAny(rest, "=", ":")
}

// meantKey returns the key that a line sets, or that it would set if it were typed rightly.
func (s *loadState) meantKey(l line) (meant key, found bool) {
	if l.setsKey() {
		return l.key, true
	}
	name, value, isAssignment := l.nameAndValue()
	if meant, found = spelling.Nearest(name, keys[:]); !found || l.isRemark() {
		return "", false
	}
	// A sentence may start with any word, and many words are near these keys. So the value must fit too.
	if !isAssignment || meant == keyOn || meant == keyBusy || slices.Contains(strokeKeys[:], meant) {
		return meant, s.accepts(meant, value)
	}
	return meant, true
}

// accepts reports whether the key can have that value.
func (s *loadState) accepts(k key, value string) bool {
	trial := s.newParser("")
	trial.set(k, value)
	return trial.errors == 0
}

// usesOurKeys reports whether a file has, or misspells, a key that the original acpid lacks.
func (s *loadState) usesOurKeys(lines []line) bool {
	return slices.ContainsFunc(lines, func(l line) bool {
		meant, found := s.meantKey(l)
		return found && meant != keyEvent && meant != keyAction
	})
}

// reportUnknownLine reports a line that sets no key, once the others have been read.
// Any such line may be a lost condition, or the rest of the value of lastKey.
// That is empty at the top of the file and after a label, where text is a title or more of the label.
func (p *parser) reportUnknownLine(l line, lastKey key) {
	cause, cure := "unknown key "+quote(l.key), p.keyCure()
	if !l.hasEquals {
		cause = "the line is not of the form key=value"
	}
	name, value, isAssignment := l.nameAndValue()
	meant, isSlip := p.meantKey(l)
	switch {
	case isSlip:
		cure = "did you mean " + string(meant) + "=?"
	case isAssignment && turnsRuleOff(name, value):
		cure = "to turn a rule off, add .disabled to its file's name"
		p.meantOff = p.meantOff || !p.plain
	case isAssignment && p.canMatch(name):
		cure = p.fieldKeyCure(name)
	case l.hasEquals || isAssignment:
	case lastKey == keyAction || lastKey == keyUndo:
		cure = "a command cannot continue on the next line: join the two, or put a # before a comment"
	case lastKey.addsUp() && p.accepts(lastKey, l.text):
		cure = "a value cannot continue on the next line: begin this one with " + string(lastKey) + "= too"
	case lastKey == "" && (l.indented || !mayLimitRule(l.text)):
		p.warnAt(l.number, cause+", so the rule goes without it", "put a # before a comment")
		return
	}
	if p.plain {
		cause += ", so the rule goes without it"
	}
	p.mistakeAt(l.number, cause, cure)
}

func (p *parser) keyCure() string {
	const rest = "delay= for a wait and user= for an account; keep each value on one line, and put a # before a comment"
	if p.has(keyWhile) {
		return "write while=battery for a condition, " + rest
	}
	return "write when=battery for a condition, match= for a field, " + rest
}

// mayLimitRule tells a title from text such as "only on battery" or "wait 5".
func mayLimitRule(text string) bool {
	return strings.ContainsAny(text, digits) || slices.ContainsFunc(words(strings.ToLower(text)), func(word string) bool {
		return slices.Contains(machine.Conditions(), machine.Condition(strings.TrimPrefix(word, "!"))) || len(namesFor(word)) > 0
	})
}

// canMatch reports whether match= could test the field in this rule.
func (p *parser) canMatch(field string) bool {
	return !p.has(keyWhile) && (field == event.FieldDevice ||
		slices.ContainsFunc(p.trigger.events(), func(name event.Name) bool { return hasField(name, field) }))
}

func (p *parser) fieldKeyCure(field string) string {
	if field == event.FieldDevice && p.isForSupplies() {
		return supplyDeviceCure
	}
	return "write match=" + field + " and a pattern, or put a # before a comment"
}
