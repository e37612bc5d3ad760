package acpid

import (
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
)

// excludes reports whether no value is likely to fit both tests of one field.
func (f *fieldTest) excludes(other *fieldTest, forKeys bool) bool {
	if all := f.allValues(); all != nil {
		return !slices.ContainsFunc(all, func(value string) bool { return f.pattern.Match(value) && other.pattern.Match(value) })
	}
	a, aFixed := fixedTextOf(f.pattern.String())
	b, bFixed := fixedTextOf(other.pattern.String())
	switch {
	case aFixed && a.starts && a.ends:
		return !other.pattern.Match(a.text)
	case bFixed && b.starts && b.ends:
		return !f.pattern.Match(b.text)
	case !aFixed || !bFixed:
		return false
	case a.starts && b.starts:
		return !strings.HasPrefix(a.text, b.text) && !strings.HasPrefix(b.text, a.text)
	case a.ends && b.ends:
		return !strings.HasSuffix(a.text, b.text) && !strings.HasSuffix(b.text, a.text)
	case a.starts || a.ends || b.starts || b.ends || strings.Contains(a.text, b.text) || strings.Contains(b.text, a.text):
		return false
	}
	// Two parts may both be in a phrase or a path, but hardly in a name.
	const names = "name old_name parent driver subsystem devtype fstype label uuid serial user connector bus_id asked_by node address"
	isName := spelling.Among(f.field, names) || f.field == event.FieldDevice && !forKeys || f.field == event.FieldMountPoint && a.text[0] == '/'
	if f.field == event.FieldName && startsWithDigit(a.text) != startsWithDigit(b.text) {
		return false // A kind and a number, as in enx00e04c680001.
	}
	stem := strings.TrimRight(a.text, digits)
	return stem != "" && stem == strings.TrimRight(b.text, digits) ||
		isName && (min(len(a.text), len(b.text)) > 2 || a.text == "lo" || b.text == "lo") && (a.text[0] == '/') == (b.text[0] == '/')
}

// A fixedText is a pattern with no operator but ^ at its start or $ at its end.
type fixedText struct {
	text         string
	starts, ends bool
}

func fixedTextOf(source string) (f fixedText, isFixed bool) {
	f.text, f.starts = strings.CutPrefix(strings.ToLower(source), "^")
	f.text, f.ends = strings.CutSuffix(f.text, "$")
	values := plainValues(f.text)
	return f, len(values) == 1 && values[0] == f.text
}
