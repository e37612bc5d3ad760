package pwraction

import (
	"iter"
	"strings"

	"acpid-ng/internal/text/textfile"
)

// A field is a piece of a logical line, without blanks around it.
type field struct {
	text   string
	offset int
}

func newField(text string, offset int) field {
	rest := textfile.TrimLeft(text)
	return field{textfile.TrimRight(rest), offset + len(text) - len(rest)}
}

// items yields the field's comma-separated pieces that are not empty.
func (f field) items() iter.Seq[field] {
	return func(yield func(field) bool) {
		offset := f.offset
		for text := range strings.SplitSeq(f.text, ",") {
			if item := newField(text, offset); item.text != "" && !yield(item) {
				return
			}
			offset += len(text) + 1
		}
	}
}

// An action is a line split at its first three colons.
type action struct{ label, events, attributes, command field }

func splitAction(text string) (a action, ok bool) {
	start := 0
	for _, f := range [...]*field{&a.label, &a.events, &a.attributes} {
		end := start
		for end < len(text) && text[end] != ':' && text[end] != '#' {
			end += max(characterClassLen(text[end:]), 1)
		}
		if end == len(text) || text[end] == '#' {
			return a, false
		}
		*f, start = newField(text[start:end], start), end+1
	}
	a.command = newField(text[start:], start)
	return a, true
}

// characterClassLen returns the length of the [:name:] that s starts with, or 0.
func characterClassLen(s string) int {
	rest, opened := strings.CutPrefix(s, "[:")
	if !opened {
		return 0
	}
	rest, closed := strings.CutPrefix(strings.TrimLeft(rest, "abcdefghijklmnopqrstuvwxyz"), ":]")
	if !closed {
		return 0
	}
	return len(s) - len(rest)
}
