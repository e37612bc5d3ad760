package acpid

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/rules/internal/ere"
)

// A fieldTest is one match= line.
type fieldTest struct {
	field string
	// written is the pattern as the file has it, before plain values were made whole.
	written string
	pattern *ere.Pattern
	line    int
}

func (f *fieldTest) value(ev *event.Event) (value string, present bool) {
	if f.field == event.FieldDevice {
		return ev.Device, true
	}
	value, present = ev.Fields[f.field]
	return value, present
}

// neverPasses reports whether events of that name lack the field.
func (f *fieldTest) neverPasses(name event.Name) bool {
	return f.field != event.FieldDevice && !hasField(name, f.field)
}

func (f *fieldTest) passes(ev *event.Event) bool {
	value, present := f.value(ev)
	return present && f.pattern.Match(value)
}

func (p *parser) addMatch(value string) {
	field, source := cutWord(value)
	field = strings.ToLower(field)
	if source == "" || source[0] == '=' || strings.ContainsFunc(field, isForeignToName) {
		cure := "write a field, a blank and a pattern, as in match=name ^eth0$"
		if i := strings.IndexAny(value, "<>"); i > 0 {
			cure = comparisonCure(strings.ToLower(trim(value[:i])), value[i:])
		}
		p.refuse(keyMatch, value, cure)
		return
	}
	if pattern := p.compile(keyMatch, wholeValues(field, source)); pattern != nil {
		p.trigger.fields = append(p.trigger.fields, fieldTest{field, source, pattern, p.lineOf[keyMatch]})
	}
}

// plainValues returns the values of a pattern such as a, a|b, (a|b) or (a)|(b), and nil if it has other operators.
func plainValues(source string) []string {
	if strings.HasPrefix(source, "(") && strings.HasSuffix(source, ")") {
		source = strings.ReplaceAll(source[1:len(source)-1], ")|(", "|")
	}
	values := strings.Split(source, "|")
	if strings.ContainsAny(source, `\^$.[]()*+?{}`) || slices.Contains(values, "") {
		return nil
	}
	return values
}

// wholeValues anchors a pattern's plain values, so that charging does not fit discharging, nor 5 fit 95.
func wholeValues(field, source string) string {
	values := plainValues(source)
	if values == nil {
		return source
	}
	form := event.FormOf(field)
	for i, value := range values {
		values[i] = wholeValue(field, form, value)
	}
	return strings.Join(values, "|")
}

// isProductStem picks out three digits of a product id. They may lack a leading 0, or stand for a family of products.
func isProductStem(field, value string) bool {
	return len(value) == 3 && (field == event.FieldProduct || field == event.FieldPCIDevice || field == event.FieldSubdevice)
}

// wholeValue leaves alone what cannot be a whole value, and so was meant as a part.
func wholeValue(field string, form event.Form, value string) string {
	isNumber := strings.Trim(value, digits) == ""
	switch lower := strings.ToLower(value); {
	case slices.ContainsFunc(form.Values, func(member string) bool { return strings.EqualFold(member, value) }):
	case field == event.FieldSession && isNumber:
	case form.Alphabet == "" || strings.Trim(lower, form.Alphabet) != "":
		return value
	case field == event.FieldPCIClass && (len(value) == 2 || len(value) == 4):
		// lspci prints a class without its last part.
		return "^" + value
	case isProductStem(field, value):
		return "^0" + value + "$|^" + value
	case form.HexDigits > 0:
		value = strings.Repeat("0", max(form.HexDigits-len(value), 0)) + value
	case field == event.FieldThreshold && startsWithDigit(value) && !strings.HasSuffix(value, "%"):
		if isNumber {
			return "^" + value + "%$|^" + value + "min$"
		}
		return "^" + value
	case field == event.FieldFSDevice && (isNumber || strings.HasSuffix(value, ":")):
		return "^" + strings.TrimSuffix(value, ":") + ":"
	case !startsWithDigit(strings.TrimPrefix(value, "-") + " "):
		return value
	}
	return "^" + value + "$"
}
