package pwraction

import (
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/text/textfile"
)

func trim(s string) string { return textfile.TrimRight(textfile.TrimLeft(s)) }

func hasBlank(s string) bool { return textfile.IndexBlank(s) >= 0 }

// A logicalLine is a line and those that a final backslash joins to it.
type logicalLine struct {
	text   string
	number int   // of its first line
	starts []int // where in text each of its lines starts
}

// logicalLines returns all but blank lines and comment lines.
func logicalLines(text string) (lines []logicalLine) {
	var joined []byte
	var starts []int
	number := 0
	for part := range strings.SplitSeq(text+"\n", "\n") {
		if number++; starts == nil && strings.HasPrefix(textfile.TrimLeft(part), "#") {
			continue
		}
		part = textfile.TrimRight(part)
		joined, starts = append(joined, part...), append(starts, len(joined))
		// Of an even number of backslashes, the last is itself escaped.
		if textfile.EndsInEscape(part) {
			joined = joined[:len(joined)-1]
			continue
		}
		if line := string(joined); trim(line) != "" {
			lines = append(lines, logicalLine{line, number - len(starts) + 1, starts})
		}
		joined, starts = joined[:0], nil
	}
	return lines
}

// splitWords splits at blanks and removes quotes as the shell does, but
// expands nothing. An unquoted # ends the text.
func splitWords(text string) (words []string, f *fault) {
	for text = textfile.TrimLeft(text); text != "" && text[0] != '#'; text = textfile.TrimLeft(text) {
		var word strings.Builder
		var open byte
		for text != "" && (open != 0 || text[0] != '#' && textfile.BlankLen(text) == 0) {
			switch c := text[0]; {
			case open != 0 && c == open:
				open, text = 0, text[1:]
			case open == 0 && (c == '\'' || c == '"'):
				open, text = c, text[1:]
			case c == '\\' && open != '\'' && len(text) > 1:
				text = text[1:]
				fallthrough
			default:
				_, size := utf8.DecodeRuneInString(text)
				word.WriteString(text[:size])
				text = text[size:]
			}
		}
		if open != 0 {
			return nil, &fault{"a " + string(open) + " is never closed", "close it, or put a backslash before it"}
		}
		words = append(words, word.String())
	}
	return words, nil
}

// A field is a piece of a logical line, without blanks around it.
type field struct {
	text   string
	offset int
}

func newField(text string, offset int) field {
	rest := textfile.TrimLeft(text)
	return field{textfile.TrimRight(rest), offset + len(text) - len(rest)}
}

// items returns the field's comma-separated pieces that are not empty.
func (f field) items() (items []field) {
	for text := range strings.SplitSeq(f.text, ",") {
		if item := newField(text, f.offset); item.text != "" {
			items = append(items, item)
		}
		f.offset += len(text) + 1
	}
	return items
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
	if rest, opened := strings.CutPrefix(s, "[:"); opened {
		if rest, closed := strings.CutPrefix(strings.TrimLeft(rest, "abcdefghijklmnopqrstuvwxyz"), ":]"); closed {
			return len(s) - len(rest)
		}
	}
	return 0
}
