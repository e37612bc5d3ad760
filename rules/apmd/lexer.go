package apmd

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

type lexer struct {
	rest string
	at   rules.Position // of rest
}

func (l *lexer) next() token {
	end := l.at
	l.skipSpace()
	t := token{kind: bare, at: l.at}
	switch {
	case l.rest == "":
		return token{kind: endOfFile, at: end}
	case l.rest[0] == '"':
		text, _, closed := strings.Cut(l.rest[1:], `"`)
		if !closed {
			l.take(len(l.rest))
			return token{kind: unclosedQuote, at: t.at}
		}
		l.take(len(text) + len(`""`))
		t.kind, t.text = quoted, text
	default:
		t.text = l.take(max(wordLen(l.rest), 1))
	}
	return t
}

func (l *lexer) skipSpace() {
	for {
		l.take(len(l.rest) - len(textfile.TrimLeft(l.rest)))
		if !strings.HasPrefix(l.rest, "#") && !strings.HasPrefix(l.rest, "\n") {
			return
		}
		_, after, _ := strings.Cut(l.rest, "\n")
		l.take(len(l.rest) - len(after))
	}
}

// take consumes n bytes.
func (l *lexer) take(n int) string {
	text := l.rest[:n]
	l.rest = l.rest[n:]
	if lines := strings.Count(text, "\n"); lines > 0 {
		l.at.Line, l.at.Column = l.at.Line+lines, 1
	}
	l.at.Column += utf8.RuneCountInString(text[strings.LastIndexByte(text, '\n')+1:])
	return text
}

func wordLen(s string) int {
	for i, r := range s {
		if strings.ContainsRune(punctuation+"\"#\n", r) || textfile.BlankLen(s[i:]) > 0 {
			return i
		}
	}
	return len(s)
}
