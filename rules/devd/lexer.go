package devd

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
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
	// stray is a character that the language does not have, and unclosed a string without its end.
	stray
	unclosed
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
			l.skipComment()
		case c == '"':
			return l.quoted()
		case c == '{' || c == '}' || c == ';':
			return token{punctuation, l.Take(1), at}
		case isLetter(c) || isDigit(c):
			return token{word, l.Take(nameLen(l.Rest)), at}
		case isFiller(l.Rest):
			warnOfStray(l.problems, l.stray())
		default:
			return l.stray()
		}
	}
	return token{at: l.At}
}

func (l *lexer) skipComment() {
	text, _, closed := strings.Cut(l.Rest[len("/*"):], "*/")
	if !closed {
		l.problems.Fail(l.At, "this comment never ends", "close it, or an earlier one, with */")
	}
	l.Take(min(len(text)+len("/**/"), len(l.Rest)))
}

// statementHead finds the start of a statement in what was taken for a string.
var statementHead = regexp.MustCompile(`[;\n]\s*(attach|detach|nomatch|notify)\s+[0-9]+\s*\{`)

// quoted takes a string. One that lacks its end stops before the next statement, so as not to swallow it.
func (l *lexer) quoted() token {
	at := l.At
	text, _, closed := strings.Cut(l.Rest[1:], `"`)
	if head := statementHead.FindStringIndex(text); head != nil {
		text, closed = text[:head[0]+1], false
	}
	if !closed {
		return token{unclosed, l.Take(1 + len(text)), at}
	}
	l.Take(len(text) + len(`""`))
	return token{quoted, joinLines(text), at}
}

func (l *lexer) stray() token {
	at := l.At
	_, size := utf8.DecodeRuneInString(l.Rest)
	return token{stray, l.Take(size), at}
}

// isFiller reports whether s starts with a stray character that changes no meaning,
// as in match "a" = "b". devd passes over all strays, even the - of a priority.
func isFiller(s string) bool {
	if rest, escaped := strings.CutPrefix(s, `\`); escaped {
		return strings.HasPrefix(textfile.TrimLeft(rest), "\n")
	}
	first, _ := utf8.DecodeRuneInString(s)
	return strings.ContainsRune("=,:", first) || unicode.IsControl(first)
}

func warnOfStray(problems *rules.Problems, t token) {
	problems.Warn(t.at, fmt.Sprintf("the character %q is ignored", t.text), "remove it")
}

func strayCure(character string) string {
	switch character {
	case "'", "‘", "’", "“", "”", "„":
		return `put strings in plain double quotes (")`
	case `\`:
		return `a string cannot hold a double quote, even after a backslash: use single quotes in it`
	case "-":
		return "remove it; the lowest priority is 0"
	default:
		return "remove it, or move it into the string"
	}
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
