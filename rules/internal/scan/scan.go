// Package scan keeps a lexer's place in a rule file.
package scan

import (
	"strings"
	"unicode/utf8"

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
