package acpid

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
)

const supplyDeviceCure = "remove the line: ac.* and battery.* events are of all supplies together"

// isForSupplies reports whether the rule names an event of the supplies, or has no other.
func (p *parser) isForSupplies() bool {
	events := p.trigger.events()
	hasOther := slices.ContainsFunc(events, func(name event.Name) bool { return !name.OfSupplies() })
	return len(events) > 0 && !hasOther || slices.ContainsFunc(p.namedEvents, event.Name.OfSupplies)
}

// reviewFieldPatterns reports match= lines that fit the wrong values or none, alone or together.
func (p *parser) reviewFieldPatterns(events []event.Name) {
	forKeys := slices.ContainsFunc(events, event.Name.IsKey)
	forUSB := forKeys || slices.Contains(events, event.USBAttach) || slices.Contains(events, event.USBDetach)
	forSupplies := p.isForSupplies()
	last := map[string]*fieldTest{}
	for i := range p.trigger.fields {
		test := &p.trigger.fields[i]
		if len(p.problems) >= maxProblems || p.reviewPattern(test.line, test.written, test.pattern) {
			continue
		}
		if cause, cure := test.overfit(); cause != "" {
			p.failAt(test.line, cause, cure)
			continue
		}
		if cause, cure := test.misfit(forUSB); cause != "" {
			p.warnAt(test.line, cause, cure)
			continue
		}
		if forSupplies && test.field == event.FieldDevice && !test.pattern.Match(event.SupplyDevice) {
			p.warnAt(test.line, "the device of a mains or battery event is "+quote(event.SupplyDevice)+", which never fits "+quote(test.written), supplyDeviceCure)
			continue
		}
		if earlier := last[test.field]; earlier != nil && test.excludes(earlier, forKeys) {
			p.warnAt(test.line, fmt.Sprintf("every match= must fit, so one %s would have to fit both %s and %s", test.field, quote(earlier.written), quote(test.written)),
				"to take either, join them on one line with |")
		}
		last[test.field] = test
	}
}

// overfit tells why the pattern fits values that it does not seem to.
func (f *fieldTest) overfit() (cause, cure string) {
	if f.bracketsNumbers() {
		return "brackets stand for one character, not for a range of numbers", comparisonCure(f.field, f.written)
	}
	form := event.FormOf(f.field)
	values, anchored := f.fixedTexts()
	for _, value := range values {
		parts, isMember := membersWith(form, value, anchored)
		if !isMember && len(parts) > 1 && len(parts) < len(form.Values) {
			return quote(value) + " fits " + strings.Join(parts, " and "), "write in full the values that are meant, joined by |"
		}
	}
	return "", ""
}

// membersWith returns those of a field's fixed values that a plain value is found in, and whether it is one of them.
func membersWith(form event.Form, value string, anchored bool) (parts []string, isMember bool) {
	parts = slices.DeleteFunc(slices.Clone(form.Values), func(member string) bool {
		return !strings.Contains(strings.ToLower(member), value) || anchored && len(member) != len(value)
	})
	return parts, slices.ContainsFunc(parts, func(member string) bool { return len(member) == len(value) })
}

// bracketsNumbers picks out a pattern such as [10-20] on a decimal number, which fits other numbers than it seems to.
func (f *fieldTest) bracketsNumbers() bool {
	form := event.FormOf(f.field)
	if form.Alphabet == "" || form.HexDigits > 0 || !strings.Contains(f.written, "[") {
		return false
	}
	ends := numberRange().FindStringSubmatch(f.written)
	return ends != nil && len(ends[2]) > 1
}

// misfit tells why the pattern, or one of its plain values, cannot do what it seems to.
func (f *fieldTest) misfit(forUSB bool) (cause, cure string) {
	form := event.FormOf(f.field)
	if strings.HasPrefix(f.written, "!") && form.Values == nil {
		return "a ! does not negate a pattern", "write a pattern for the values that are meant"
	}
	if form.Values == nil && form.Alphabet == "" {
		return f.textMisfit(forUSB)
	}
	values, anchored := f.fixedTexts()
	for _, value := range values {
		switch parts, isMember := membersWith(form, value, anchored); {
		case form.Values != nil && len(parts) == 0, form.Values == nil && !canBeNumber(f.field, form, value, anchored):
			return f.neverFits(value), valueCure(f.field, form, value)
		case len(parts) == 1 && !strings.HasPrefix(strings.ToLower(parts[0]), value) && f.field != event.FieldFamily && !isMember:
			return quote(value) + " fits only " + parts[0], valueCure(f.field, form, value)
		case form.HexDigits == 4 && len(value) < 4 && (len(value) < 3 || value[0] == '0') && !isProductStem(f.field, value):
			return fmt.Sprintf("%s has 4 hex digits, so %s means %04s", f.field, value, value), "write all 4, or ^" + value + " for all that start so"
		}
	}
	if values == nil && !f.canFit(form) {
		return f.neverFits(f.written), valueCure(f.field, form, strings.ToLower(f.written))
	}
	return "", ""
}

// textMisfit is misfit for a field of free text.
func (f *fieldTest) textMisfit(forUSB bool) (cause, cure string) {
	text := strings.Trim(f.written, "^$")
	isName := f.field == event.FieldName
	if name, found := strings.CutPrefix(text, "/dev/"); found && isName {
		return f.neverFits(f.written), "leave out /dev/: write " + name
	}
	namesDevice := f.field == event.FieldModel || f.field == event.FieldManufacturer || forUSB && (isName || f.field == event.FieldDevice)
	if lower := strings.ToLower(text); namesDevice && len(text) == len("1d6b:0002") && idPair().MatchString(lower) {
		return f.neverFits(f.written), valueCure(event.FieldVendor, event.Form{}, lower)
	}
	if f.field == event.FieldUUID && placeholder().MatchString(text) {
		return "the UUID is not filled in, so the rule fits no disk", "write the disk's UUID, as lsblk -f shows it, in place of " + quote(text)
	}
	// A few devices and processes have a blank or a comma in their names.
	if strings.ContainsAny(text, " ,") && !strings.ContainsAny(text, "[{?*") &&
		(spelling.Among(f.field, "old_name connector user subsystem devtype fstype uuid address") || isName && kernelName().MatchString(text)) {
		return fmt.Sprintf("no %s holds a blank or a comma", f.field), "join several values with | and no blanks"
	}
	return "", ""
}

func (f *fieldTest) neverFits(text string) string { return f.field + " never fits " + quote(text) }

// fixedTexts returns, in lower case, the plain values of a pattern that may stand between ^ and $.
func (f *fieldTest) fixedTexts() (values []string, anchored bool) {
	source := strings.ToLower(f.written)
	if inner, starts := strings.CutPrefix(source, "^"); starts && strings.HasSuffix(inner, "$") && (inner[0] == '(' || !strings.Contains(inner, "|")) {
		return plainValues(strings.TrimSuffix(inner, "$")), true
	}
	return plainValues(source), false
}

func canBeNumber(field string, form event.Form, value string, anchored bool) bool {
	if strings.Trim(value, form.Alphabet) != "" {
		return false
	}
	if form.HexDigits > 0 {
		return len(value) == form.HexDigits || len(value) < form.HexDigits && !anchored
	}
	if field == event.FieldThreshold || field == event.FieldFSDevice || value == "-" {
		return true
	}
	n, err := strconv.Atoi(value)
	return err == nil && strconv.Itoa(n) == value && (field != event.FieldPercent || n <= 100)
}

var percentages = sync.OnceValue(func() (all []string) {
	for n := range 101 {
		all = append(all, strconv.Itoa(n))
	}
	return all
})

// allValues returns nil if the field has too many to try.
func (f *fieldTest) allValues() []string {
	if f.field == event.FieldPercent {
		return percentages()
	}
	return event.FormOf(f.field).Values
}

func (f *fieldTest) canFit(form event.Form) bool {
	if all := f.allValues(); all != nil {
		return slices.ContainsFunc(all, f.pattern.Match)
	}
	length, possible := f.pattern.Shortest(form.Alphabet)
	return possible && (form.HexDigits == 0 || length <= form.HexDigits)
}

var (
	idPair = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\b([0-9a-f]{4})[:/]([0-9a-f]{4})\b`) })
	// placeholder fits words such as YOUR-UUID. Every kind of UUID has digits, or only hex letters.
	placeholder = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^[a-z_-]*[g-z][a-z_-]*$`) })
	// kernelName fits the usual names of network interfaces and disks.
	kernelName = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(\^|(lo|sd[a-z])$|(eth|en[a-z]|wlan|wl[a-z]|wwan|wg|tun|tap|br|usb|sd[a-z]|sr|nvme|mmcblk|loop)[0-9*.[])`)
	})
	numberRange = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^\^?\[?([0-9]+)%? ?(?:-|–|\.\.|to) ?([0-9]+)%?\]?\$?$`)
	})
)

// valueCure tells what to write for a value that its field cannot have.
func valueCure(field string, form event.Form, value string) string {
	isID := field == event.FieldVendor || field == event.FieldProduct
	const listCure = ", and join several with | and no blanks"
	switch pair := idPair().FindStringSubmatch(value); {
	case form.Values != nil:
		return "use one of " + spelling.Join(form.Values, ", ") + listCure
	case isID && pair != nil:
		return "write two lines: match=vendor " + pair[1] + " and match=product " + pair[2]
	case form.HexDigits > 0 && strings.Contains(value, "0x"):
		return "write it without 0x"
	case isID && strings.Trim(value, hexDigits+" ,;^$") != "":
		return "write 4 hex digits, as lsusb shows them; a USB device's names are in the fields manufacturer and model"
	case form.HexDigits > 0:
		return fmt.Sprintf("write %d hex digits, as in %s", form.HexDigits, form.Example) + listCure
	case numberRange().MatchString(value), strings.ContainsAny(value, "<>≤≥"), startsWithAny(value, "under", "below", "over", "above", "less", "more"):
		return comparisonCure(field, value)
	case field == event.FieldPercent:
		return "write a whole number from 0 to 100, with no % or leading 0" + listCure
	default:
		return "write just a number such as " + form.Example + ", with no leading 0" + listCure
	}
}

// comparisonCure answers a match= line that tries to compare numbers.
func comparisonCure(field, text string) string {
	const start = "a pattern cannot compare numbers: "
	unit, isLevel := map[string]string{event.FieldPercent: "%", event.FieldMinutes: "min"}[field]
	if !isLevel {
		return start + "write one such as ^[0-9]{1,2}$, or test $ACPID_FIELD_" + strings.ToUpper(field) + " in the action"
	}
	if numberRange().MatchString(text) {
		return start + "give both ends in when=, as in when=battery>9" + unit + " battery<21" + unit
	}
	level := readLevelAttempt(text)
	return start + "write when=battery" + level.sign + level.amount + unit
}
