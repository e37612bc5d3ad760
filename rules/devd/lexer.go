package devd

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/textfile"
	"acpid-ng/rules"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	word
	quoted
	punctuation
)

type token struct {
	kind tokenKind
	text string
	at   rules.Position
}

func (t token) is(mark string) bool { return t.kind == punctuation && t.text == mark }

func (t token) String() string {
	switch t.kind {
	case endOfFile:
		return "the end of the file"
	case quoted:
		return fmt.Sprintf("the string %.40q", t.text)
	default:
		return fmt.Sprintf("%.40q", t.text)
	}
}

// A lexer cuts a file into tokens. Its columns count characters.
type lexer struct {
	rest     string
	at       rules.Position
	problems *rules.Problems
}

func (l *lexer) next() token {
	for l.rest != "" {
		at := l.at
		switch c := l.rest[0]; {
		case spaceLen(l.rest) > 0:
			l.take(spaceLen(l.rest))
		case c == '#' || strings.HasPrefix(l.rest, "//"):
			line, _, _ := strings.Cut(l.rest, "\n")
			l.take(len(line))
		case strings.HasPrefix(l.rest, "/*"):
			l.enclosed("/*", "*/", "comment")
		case c == '"':
			if text, closed := l.enclosed(`"`, `"`, "string"); closed {
				return token{quoted, joinLines(text), at}
			}
		case c == '{' || c == '}' || c == ';':
			return token{punctuation, l.take(1), at}
		case isLetter(c) || isDigit(c):
			return token{word, l.take(nameLen(l.rest)), at}
		default:
			l.skipStray()
		}
	}
	return token{at: l.at}
}

// enclosed takes a comment or string, and returns what is between its marks.
func (l *lexer) enclosed(opening, closing, what string) (text string, closed bool) {
	text, _, closed = strings.Cut(l.rest[len(opening):], closing)
	if !closed {
		l.problems.Fail(l.at, "this "+what+" never ends", "close it, or an earlier one, with "+closing)
	}
	l.take(min(len(opening)+len(text)+len(closing), len(l.rest)))
	return text, closed
}

// skipStray passes over a character that means nothing, as devd does.
func (l *lexer) skipStray() {
	r, size := utf8.DecodeRuneInString(l.rest)
	cure := "remove it"
	switch r {
	case '\'', '‘', '’', '“', '”', '„':
		cure = `put strings in plain double quotes (")`
	case '\\':
		cure = `a string cannot hold a double quote, even after a backslash: use single quotes in it`
	case '-':
		cure = "remove it; the lowest priority is 0"
	}
	l.problems.Warn(l.at, fmt.Sprintf("the character %q is ignored", l.rest[:size]), cure)
	l.take(size)
}

func (l *lexer) take(size int) string {
	text := l.rest[:size]
	l.rest = l.rest[size:]
	for _, r := range text {
		l.at.Column++
		if r == '\n' {
			l.at.Line, l.at.Column = l.at.Line+1, 1
		}
	}
	return text
}

// joinLines removes each backslash that ends a line, and all space after it.
func joinLines(text string) string {
	var joined strings.Builder
	for {
		line, rest, continued := strings.Cut(text, "\\\n")
		joined.WriteString(line)
		if !continued {
			return joined.String()
		}
		for text = rest; spaceLen(text) > 0; {
			text = text[spaceLen(text):]
		}
	}
}

func spaceLen(s string) int {
	if strings.HasPrefix(s, "\n") {
		return 1
	}
	return textfile.BlankLen(s)
}

// nameLen measures the letters, digits, underscores and hyphens that s starts with.
func nameLen(s string) int {
	n := 0
	for n < len(s) && (isLetter(s[n]) || isDigit(s[n]) || s[n] == '_' || s[n] == '-') {
		n++
	}
	return n
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
