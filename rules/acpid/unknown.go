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

// meantKey returns the key that an unknown line would set if it were typed rightly.
func (s *loadState) meantKey(l line) (meant key, found bool) {
	name, value, _ := l.nameAndValue()
	meant, found = spelling.Nearest(name, keys[:])
	switch {
	case !found || l.isRemark():
		return "", false
	case !l.hasEquals:
		// A sentence may begin with a key, so only its very spelling counts, with a value that could not be prose.
		takesProse := meant == keyUndo || meant == keyUnit
		return meant, strings.HasPrefix(l.text, string(meant)) && !takesProse && s.accepts(meant, value)
	case meant == keyOn || meant == keyBusy || slices.Contains(strokeKeys[:], meant) || name[0] != meant[0]:
		// Many words are that near, so the value must fit too.
		return meant, s.accepts(meant, value)
	default:
		return meant, true
	}
}

// accepts reports whether the key can have that value.
func (s *loadState) accepts(k key, value string) bool {
	trial := s.newParser("")
	trial.set(k, value)
	return trial.errors == 0
}

// meantKeys returns the keys that a file's lines set or misspell.
func (s *loadState) meantKeys(lines []line) map[key]bool {
	meant, unknown := map[key]bool{}, 0
	for _, l := range lines {
		if l.setsKey() {
			meant[l.key] = true
			continue
		}
		// A file with more stray lines than that is plainly no rule, and each costs a trial.
		unknown++
		if unknown > maxProblems {
			continue
		}
		if k, found := s.meantKey(l); found {
			meant[k] = true
		}
	}
	return meant
}

// hasOurs reports whether there is a key that the original acpid lacks.
func hasOurs(meant map[key]bool) bool {
	return slices.ContainsFunc(keys[:], func(k key) bool { return meant[k] && k != keyEvent && k != keyAction })
}

// reportUnknownLines goes through the lines that set no key, once the others have been read.
func (p *parser) reportUnknownLines(lines []line) {
	// owner is the last key or label, whose value a line may carry on.
	var owner line
	for _, l := range lines {
		switch {
		case p.errors >= maxErrors || len(p.problems) >= maxProblems:
			return
		case l.isUnknown(), l.indented && !owner.indented && owner.isCommand() && !l.setsKey():
			p.reportUnknownLine(l, owner)
		case l.setsKey(), l.isLabel():
			owner = l
		}
	}
}

func (l line) isCommand() bool { return l.key == keyAction || l.key == keyUndo }

// reportUnknownLine reports a line that may be a lost condition, or the rest of owner's value.
func (p *parser) reportUnknownLine(l, owner line) {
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
	case owner.isCommand() && (l.indented || !l.hasEquals):
		cure = "a command cannot continue on the next line: join the two, or put a # before a comment"
	case l.hasEquals || isAssignment:
	case owner.key.addsUp() && p.accepts(owner.key, l.text):
		cure = "a value cannot continue on the next line: begin this one with " + string(owner.key) + "= too"
	case owner.isLabel() && l.indented && !owner.indented, owner.number == 0 && !mayLimitRule(l.text):
		// More of a label, or a title.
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
