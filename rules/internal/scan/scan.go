// Package scan keeps a lexer's place in a rule file.
package scan

import (
	"slices"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
)

// A Cursor holds the text that is left, and where that starts. Its columns
// count characters.
type Cursor struct {
	Rest string
	At   rules.Position
}

// Start returns a cursor at the start of a file's text.
func Start(file, text string) Cursor {
	return Cursor{Rest: text, At: rules.Position{File: file, Line: 1, Column: 1}}
}

// Take moves past n bytes, and returns them.
func (c *Cursor) Take(n int) string {
	text := c.Rest[:n]
	c.Rest = c.Rest[n:]
	if lines := strings.Count(text, "\n"); lines > 0 {
		c.At.Line, c.At.Column = c.At.Line+lines, 1
	}
	c.At.Column += utf8.RuneCountInString(text[strings.LastIndexByte(text, '\n')+1:])
	return text
}

// SkipSpace moves past blanks, newlines, and comments that run from one of the
// marks to the end of their line.
func (c *Cursor) SkipSpace(commentMarks ...string) {
	for {
		c.Take(len(c.Rest) - len(TrimSpace(c.Rest)))
		if !slices.ContainsFunc(commentMarks, func(mark string) bool { return strings.HasPrefix(c.Rest, mark) }) {
			return
		}
		comment, _, _ := strings.Cut(c.Rest, "\n")
		c.Take(len(comment))
	}
}

// TrimSpace returns s without its leading blanks and newlines.
func TrimSpace(s string) string {
	for s = textfile.TrimLeft(s); strings.HasPrefix(s, "\n"); {
		s = textfile.TrimLeft(s[1:])
	}
	return s
}
