package acpid

import (
	"cmp"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
)

// reportUnknownLine reports a line that sets no key, once the others have been read.
// A mistyped key or a lost condition is an error, since the rule could run more
// widely than was meant, unless the file may have been written for acpid itself.
func (p *parser) reportUnknownLine(l, previous line) {
	usable := keys[:]
	if p.onEvents {
		usable = usable[:len(keys)-2]
	}
	word, cause, cure := string(l.key), "unknown key "+quote(l.key), "use one of "+spelling.Join(usable, ", ")
	if !l.hasEquals {
		word, _ = cutWord(word)
		word = strings.TrimSuffix(word, ":")
		cause, cure = "the line is not of the form key=value", "put a # before a comment, and keep each value on one line"
	}
	meant, isSlip := spelling.Nearest(word, usable)
	if first, _ := cutWord(word); slices.Contains(usable, key(first)) {
		meant, isSlip = key(first), true
	}
	if isSlip && slices.Contains(strokeKeys[:], meant) {
		isSlip = endsInStrokeValue(string(l.key) + " " + l.value)
	}
	lostCure := p.lostLineCure(l, previous)
	if cure = cmp.Or(lostCure, cure); isSlip {
		cure = "did you mean " + string(meant) + "=?"
	}
	if isSlip && !p.classic || lostCure != "" && (p.byName || p.has(keyWhile)) {
		p.failAt(l.number, cause, cure)
		return
	}
	p.warnAt(l.number, cause+", so the rule goes without it", cure)
}

// lostLineCure tells how to write a line that looks like a condition or a timing.
// It returns "" for a label or a remark.
func (p *parser) lostLineCure(l, previous line) string {
	if len(p.problems) >= maxProblems {
		return "" // The file is plainly no rule.
	}
	if startsWithAny(l.text, ";", "//", "[") {
		return "" // A comment or a heading, as other languages write them.
	}
	if wrapsValue(l, previous) {
		return "a value cannot continue on the next line: begin this one with " + string(previous.key) + "= too"
	}
	text, _, _ := strings.Cut(strings.ToLower(l.text), " #")
	name, value, isAssignment := cutName(text)
	if isLabel(name) || l.indented && !l.hasEquals && previous.hasEquals && isLabel(string(previous.key)) {
		return "" // A label, or its second line.
	}
	whenCure := "write conditions as in " + string(p.conditionKey()) + "=battery lid-closed"
	switch {
	case isAssignment && turnsRuleOff(name, value):
		return "to turn a rule off, add .disabled to its file's name"
	case p.testsField(name, value, isAssignment):
		if p.has(keyWhile) {
			return "a state has no device or fields to test: remove the line, or write on= and match="
		}
		field := p.fieldMeant(name)
		if field == event.FieldDevice && p.isForSupplies() {
			return supplyDeviceCure
		}
		return "write match=" + field + " and a pattern, or put a # before a label"
	case isTiming(name, value, isAssignment):
		return "write delay= to wait first, debounce= to run once for a burst, or timeout= to end the action"
	case isAssignment && isGuard(name, value), startsWithAny(text, "if [", "if test ", "if !"):
		return whenCure
	case previous.number == 0 && !strings.ContainsAny(text, " <>!"):
		return "" // One word at the top, such as Battery, is a title.
	case areConditions(text):
		return whenCure
	case areEvents(text):
		return "begin the line with on="
	default:
		return ""
	}
}

func (p *parser) conditionKey() key {
	if p.has(keyWhile) {
		return keyWhile
	}
	return keyWhen
}

// wrapsValue reports whether the line carries on the list of the one before it.
func wrapsValue(l, previous line) bool {
	switch previous.key {
	case keyWhen, keyWhile:
		all := words(l.text)
		isSlip := len(all) == 1 && resemblesCondition(all[0]) || len(all) <= 2 && strings.HasSuffix(previous.text, ",")
		return areConditions(l.text) || isSlip && !l.hasEquals
	case keyOn:
		return areEvents(l.text)
	case keyMatch:
		return strings.HasPrefix(l.text, "|") || strings.HasSuffix(previous.text, "|") && !l.hasEquals
	default:
		return false
	}
}

// cutName splits a line at its first =, colon or blank.
func cutName(text string) (name, value string, isAssignment bool) {
	if i := strings.IndexAny(text, "=:"); i >= 0 {
		name = trim(text[:i])
		// The words before a colon may be the start of a sentence.
		if _, rest := cutWord(name); rest == "" || text[i] == '=' {
			return name, unquote(trim(strings.TrimLeft(text[i+1:], "="))), true
		}
	}
	name, value = cutWord(text)
	return name, value, false
}

// testsField reports whether a line such as vendor=046d looks like a match= line.
func (p *parser) testsField(name, value string, isAssignment bool) bool {
	field := p.fieldMeant(name)
	if _, rest := cutWord(value); value == "" || !isAssignment && rest != "" {
		return false
	}
	if field != event.FieldDevice && !p.eventsHave(field) {
		return false
	}
	// These also label a rule.
	switch name {
	case event.FieldName:
		return kernelName().MatchString(value)
	case event.FieldVendor, event.FieldProduct:
		// A make in words is a test only if nothing else picks the USB device.
		return fitsForm(field, value) || p.eventsHave(event.FieldModel) && !p.has(keyMatch)
	case event.FieldType, event.FieldRelease, event.FieldStatus, event.FieldKind, event.FieldWarning:
		return fitsForm(field, value)
	case event.FieldClass, event.FieldSource:
		return strings.Contains(value, "/") && !strings.Contains(value, "://")
	case event.FieldLabel:
		return !strings.Contains(value, " ")
	default:
		return true
	}
}

// fitsForm reports whether some word of value is one of the field's values, or a number of its kind.
func fitsForm(field, value string) bool {
	form := event.FormOf(field)
	return slices.ContainsFunc(strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune(" ,:|()^$!", r) }), func(word string) bool {
		return slices.Contains(form.Values, word) || strings.Trim(strings.TrimPrefix(word, "0x"), form.Alphabet) == "" && strings.ContainsAny(word, digits)
	})
}

func (p *parser) fieldMeant(name string) string {
	// The field of that name is a USB device's function.
	if name == event.FieldInterface && !p.eventsHave(name) {
		return event.FieldName
	}
	return fieldFor(name)
}

func (p *parser) eventsHave(field string) bool {
	return slices.ContainsFunc(p.trigger.events(), func(name event.Name) bool { return slices.Contains(event.KindOf(name).Fields, field) })
}
