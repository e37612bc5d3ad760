package apmd

import (
	"fmt"
	"strings"

	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/scan"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	bare                // a word or a punctuation mark
	quoted
	unclosedQuote
)

const punctuation = "{},;%"

type token struct {
	kind tokenKind
	text string // without its quotes
	at   rules.Position
}

// is reports whether the token is the given mark, or keyword in any case.
func (t token) is(text string) bool { return t.kind == bare && strings.EqualFold(t.text, text) }

func (t token) isWord() bool { return t.kind == bare && !strings.ContainsAny(t.text, punctuation) }

func (t token) String() string {
	switch t.kind {
	case endOfFile:
		return "the end of the file"
	case bare:
		return fmt.Sprintf("%.64q", t.text)
	default:
		return "quoted text"
	}
}

// nextToken takes a token. The end of the file is placed just after the last one.
func nextToken(c *scan.Cursor) token {
	end := c.At
	c.SkipSpace("#")
	switch at := c.At; {
	case c.Rest == "":
		return token{endOfFile, "", end}
	case c.Rest[0] != '"':
		return token{bare, c.Take(max(wordLen(c.Rest), 1)), at}
	case !strings.Contains(c.Rest[1:], `"`):
		c.Take(len(c.Rest))
		return token{unclosedQuote, "", at}
	default:
		text, _, _ := strings.Cut(c.Rest[1:], `"`)
		c.Take(len(text) + len(`""`))
		return token{quoted, text, at}
	}
}

func wordLen(s string) int {
	for i, r := range s {
		if strings.ContainsRune(punctuation+"\"#\n", r) || textfile.BlankLen(s[i:]) > 0 {
			return i
		}
	}
	return len(s)
}

// trimContinuations removes the blanks between a backslash and the end of its line.
// They cannot be seen, and the shell would run the next line as a command of its own.
func trimContinuations(command string) string {
	lines := strings.Split(command, "\n")
	for i, line := range lines[:len(lines)-1] {
		if trimmed := textfile.TrimRight(line); strings.HasSuffix(trimmed, `\`) {
			lines[i] = trimmed
		}
	}
	return strings.Join(lines, "\n")
}
