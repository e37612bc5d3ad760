package devd

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/scan"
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

// A lexer cuts a file into tokens.
type lexer struct {
	scan.Cursor
	problems *rules.Problems
}

func (l *lexer) next() token {
	for l.SkipSpace("#", "//"); l.Rest != ""; l.SkipSpace("#", "//") {
		at := l.At
		switch c := l.Rest[0]; {
		case strings.HasPrefix(l.Rest, "/*"):
			l.enclosed("/*", "*/", "comment")
		case c == '"':
			if text, closed := l.enclosed(`"`, `"`, "string"); closed {
				return token{quoted, joinLines(text), at}
			}
		case c == '{' || c == '}' || c == ';':
			return token{punctuation, l.Take(1), at}
		case isLetter(c) || isDigit(c):
			return token{word, l.Take(nameLen(l.Rest)), at}
		default:
			l.skipStray()
		}
	}
	return token{at: l.At}
}

// enclosed takes a comment or string, and returns what is between its marks.
func (l *lexer) enclosed(opening, closing, what string) (text string, closed bool) {
	text, _, closed = strings.Cut(l.Rest[len(opening):], closing)
	if !closed {
		l.problems.Fail(l.At, "this "+what+" never ends", "close it, or an earlier one, with "+closing)
	}
	l.Take(min(len(opening)+len(text)+len(closing), len(l.Rest)))
	return text, closed
}

// skipStray passes over a character that means nothing, as devd does.
func (l *lexer) skipStray() {
	r, size := utf8.DecodeRuneInString(l.Rest)
	cure := "remove it"
	switch r {
	case '\'', '‘', '’', '“', '”', '„':
		cure = `put strings in plain double quotes (")`
	case '\\':
		cure = `a string cannot hold a double quote, even after a backslash: use single quotes in it`
	case '-':
		cure = "remove it; the lowest priority is 0"
	}
	l.problems.Warn(l.At, fmt.Sprintf("the character %q is ignored", l.Rest[:size]), cure)
	l.Take(size)
}

// joinLines removes each backslash that ends a line, and all space after it.
// Blanks before the line's end cannot be seen, so they make no difference.
func joinLines(text string) string {
	var joined strings.Builder
	for {
		line, rest, more := strings.Cut(text, "\n")
		start, continued := strings.CutSuffix(textfile.TrimRight(line), `\`)
		switch {
		case !more:
			return joined.String() + line
		case continued:
			joined.WriteString(start)
			text = scan.TrimSpace(rest)
		default:
			joined.WriteString(line + "\n")
			text = rest
		}
	}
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
