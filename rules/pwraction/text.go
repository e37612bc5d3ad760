package pwraction

import (
	"iter"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/text/textfile"
)

func trim(s string) string { return textfile.TrimRight(textfile.TrimLeft(s)) }

func hasBlank(s string) bool { return textfile.IndexBlank(s) >= 0 }

// A logicalLine is a line and those that a final backslash joins to it.
type logicalLine struct {
	text          string
	number        int   // of its first line
	continuations []int // where in text each further line starts
}

// place returns the line and column of a byte of the text.
func (l logicalLine) place(offset int) (line, column int) {
	line, start := l.number, 0
	for _, continuation := range l.continuations {
		if continuation > offset {
			break
		}
		line, start = line+1, continuation
	}
	return line, utf8.RuneCountInString(l.text[start:offset]) + 1
}

// logicalLines yields all but blank lines and comment lines.
func logicalLines(text string) iter.Seq[logicalLine] {
	return func(yield func(logicalLine) bool) {
		for number := 1; text != ""; number++ {
			line := logicalLine{number: number}
			var joined strings.Builder
			for {
				var part string
				part, text, _ = strings.Cut(text, "\n")
				if line.continuations == nil && strings.HasPrefix(textfile.TrimLeft(part), "#") {
					break
				}
				part, continued := cutContinuation(part)
				joined.WriteString(part)
				if !continued {
					break
				}
				line.continuations, number = append(line.continuations, joined.Len()), number+1
			}
			if line.text = joined.String(); trim(line.text) != "" && !yield(line) {
				return
			}
		}
	}
}

// cutContinuation removes a line's final blanks, and a final backslash that
// is not itself escaped.
func cutContinuation(line string) (string, bool) {
	line = textfile.TrimRight(line)
	if backslashes := len(line) - len(strings.TrimRight(line, `\`)); backslashes%2 == 1 {
		return line[:len(line)-1], true
	}
	return line, false
}

// splitWords splits at blanks and removes quotes as the shell does, but
// expands nothing. An unquoted # ends the text.
func splitWords(text string) ([]string, *fault) {
	var words []string
	for text = textfile.TrimLeft(text); text != "" && text[0] != '#'; text = textfile.TrimLeft(text) {
		var word strings.Builder
		var open byte
		for text != "" && (open != 0 || text[0] != '#' && textfile.BlankLen(text) == 0) {
			switch c := text[0]; {
			case open != 0 && c == open:
				open, text = 0, text[1:]
				continue
			case open == 0 && (c == '\'' || c == '"'):
				open, text = c, text[1:]
				continue
			case c == '\\' && open != '\'' && len(text) > 1:
				text = text[1:]
			}
			_, size := utf8.DecodeRuneInString(text)
			word.WriteString(text[:size])
			text = text[size:]
		}
		if open != 0 {
			return nil, &fault{"a " + string(open) + " is never closed", "close it, or put a backslash before it"}
		}
		words = append(words, word.String())
	}
	return words, nil
}
