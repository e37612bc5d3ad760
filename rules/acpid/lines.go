package acpid

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/text/textfile"
)

// A key is the word before a line's first =, in lower case.
type key string

const (
	keyEvent     key = "event"
	keyAction    key = "action"
	keyOn        key = "on"
	keyMatch     key = "match"
	keyWhen      key = "when"
	keyDelay     key = "delay"
	keyDebounce  key = "debounce"
	keyBusy      key = "busy"
	keyTimeout   key = "timeout"
	keyUser      key = "user"
	keyUnit      key = "unit"
	keyProperty  key = "property"
	keyInitial   key = "initial"
	keyExclusive key = "exclusive"
	keyHold      key = "hold"
	keyTaps      key = "taps"
	keyRepeat    key = "repeat"
	keyGrab      key = "grab"
	keyWhile     key = "while"
	keyUndo      key = "undo"
)

var keys = [...]key{
	keyEvent, keyAction, keyOn, keyMatch, keyWhen, keyDelay, keyDebounce,
	keyBusy, keyTimeout, keyUser, keyUnit, keyProperty, keyInitial, keyExclusive,
	keyHold, keyTaps, keyRepeat, keyGrab, keyWhile, keyUndo,
}

func (k key) known() bool { return slices.Contains(keys[:], k) }

// addsUp reports whether a second line adds to the first instead of replacing it.
func (k key) addsUp() bool {
	return k == keyOn || k == keyMatch || k == keyWhen || k == keyWhile || k == keyProperty
}

// A line is one that is neither blank nor a comment.
type line struct {
	number int
	// text is the whole line, without the blanks around it.
	text string
	key  key
	// value is all after the =, blanks included.
	value     string
	hasEquals bool
	// adjacent is set if no blank stands before the =, as acpid demands.
	adjacent bool
	indented bool
}

func (l line) setsKey() bool { return l.hasEquals && l.key.known() }

func splitLines(text string) []line {
	var lines []line
	number := 0
	for whole := range strings.SplitSeq(text, "\n") {
		number++
		content := textfile.TrimLeft(whole)
		if content == "" || content[0] == '#' {
			continue
		}
		before, value, hasEquals := strings.Cut(content, "=")
		name := textfile.TrimRight(before)
		lines = append(lines, line{number, textfile.TrimRight(content), key(strings.ToLower(name)), value, hasEquals, name == before, content != whole})
	}
	return lines
}

// acpidLoads reports whether acpid itself finds a whole rule in the lines.
// Such a file keeps the meaning that acpid gives it.
func acpidLoads(lines []line) bool {
	has := func(k key) bool {
		return slices.ContainsFunc(lines, func(l line) bool { return l.key == k && l.adjacent && l.value != "" })
	}
	return has(keyEvent) && has(keyAction)
}

// trim removes the blanks around a value, but not one that a backslash protects.
func trim(value string) string {
	value = textfile.TrimLeft(value)
	trimmed := textfile.TrimRight(value)
	if textfile.EndsInEscape(trimmed) {
		return value[:len(trimmed)+textfile.BlankLen(value[len(trimmed):])]
	}
	return trimmed
}

// unquote removes a pair of quotes around a whole value.
func unquote(value string) string {
	if last := len(value) - 1; last > 0 && (value[0] == '"' || value[0] == '\'') && value[last] == value[0] {
		return value[1:last]
	}
	return value
}

// isOddBlank picks out what looks like a space, but is none to a shell or a pattern.
func isOddBlank(r rune) bool { return r >= utf8.RuneSelf && textfile.BlankLen(string(r)) > 0 }

// words splits a value that holds neither a pattern nor a command. Commas,
// quotes and a trailing comment mean nothing in one.
func words(value string) []string {
	var all []string
	for word, rest := cutWord(textfile.TrimLeft(value)); word != "" && word[0] != '#'; word, rest = cutWord(rest) {
		start := 0
		for i := range len(word) + 1 {
			if i == len(word) || strings.IndexByte(`,"'`, word[i]) >= 0 && !isDecimalComma(word, i) {
				if i > start {
					all = append(all, word[start:i])
				}
				start = i + 1
			}
		}
	}
	return all
}

// isDecimalComma picks out the comma of 1,5s, so that a message can show the number as it was written.
func isDecimalComma(word string, i int) bool {
	return word[i] == ',' && 0 < i && i+1 < len(word) && startsWithDigit(word[i-1:]) && startsWithDigit(word[i+1:])
}

// cutWord splits text at its first blank.
func cutWord(text string) (word, rest string) {
	if i := textfile.IndexBlank(text); i >= 0 {
		return text[:i], textfile.TrimLeft(text[i:])
	}
	return text, ""
}

func startsWithAny(text string, starts ...string) bool {
	return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(text, start) })
}

// quote shows the start of a user's text in a message.
func quote[S ~string](text S) string {
	const longest = 60
	if len(text) > longest {
		return fmt.Sprintf("%.*q...", longest, text)
	}
	return fmt.Sprintf("%q", text)
}
