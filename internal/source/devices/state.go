package devices

import (
	"maps"
	"slices"
	"strings"

	"acpid-ng/internal/event"
)

// A state is what a feed knows to exist. A stored Fields value never changes,
// so events may share it.
type state map[string]event.Fields

func (s state) sortedKeys() []string { return slices.Sorted(maps.Keys(s)) }

// with returns a copy of fields that has one more.
func with(fields event.Fields, key, value string) event.Fields {
	more := make(event.Fields, len(fields)+1)
	maps.Copy(more, fields)
	more[key] = value
	return more
}

// encode writes "=key" and then "field=value" items, each ended by a NUL: the
// one byte that the kernel's strings never hold. A key without Fields is written
// as "-key", which takes back an earlier item.
func (s state) encode() string {
	var text strings.Builder
	for key, fields := range s {
		if fields == nil {
			text.WriteString("-" + key + "\x00")
			continue
		}
		text.WriteString("=" + key + "\x00")
		for name, value := range fields {
			text.WriteString(name + "=" + value + "\x00")
		}
	}
	return text.String()
}

func decodeState(text string) state {
	known, fields := state{}, event.Fields{}
	for item := range strings.SplitSeq(text, "\x00") {
		switch name, value, found := strings.Cut(item, "="); {
		case strings.HasPrefix(item, "-"):
			delete(known, item[1:])
		case !found:
		case name == "":
			fields = event.Fields{}
			known[value] = fields
		default:
			fields[name] = value
		}
	}
	return known
}
