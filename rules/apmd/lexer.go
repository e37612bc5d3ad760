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

// A lexer cuts a file into tokens.
type lexer struct{ scan.Cursor }

func (l *lexer) next() token {
	end := l.At
	l.skipSpace()
	t := token{kind: bare, at: l.At}
	switch {
	case l.Rest == "":
		return token{kind: endOfFile, at: end}
	case l.Rest[0] == '"':
		text, _, closed := strings.Cut(l.Rest[1:], `"`)
		if !closed {
			l.Take(len(l.Rest))
			return token{kind: unclosedQuote, at: t.at}
		}
		l.Take(len(text) + len(`""`))
		t.kind, t.text = quoted, text
	default:
		t.text = l.Take(max(wordLen(l.Rest), 1))
	}
	return t
}

func (l *lexer) skipSpace() {
	for {
		l.Take(len(l.Rest) - len(textfile.TrimLeft(l.Rest)))
		if !strings.HasPrefix(l.Rest, "#") && !strings.HasPrefix(l.Rest, "\n") {
			return
		}
		_, after, _ := strings.Cut(l.Rest, "\n")
		l.Take(len(l.Rest) - len(after))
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
