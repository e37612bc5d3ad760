package shell

import "strings"

// hereDocument is the text that a << redirection introduces.
type hereDocument struct {
	start     int // where the delimiter starts in the lexer's source
	delimiter string
	stripTabs bool // <<-
	verbatim  bool // the delimiter was quoted, so nothing in the body expands
	unquoted  bool // the lexer took those quotes off, and escapes the body instead
	line      []byte
	altered   bool // the current line holds an expansion, so it is not the delimiter
}

// endDelimiter records the word after <<, whose separator has just been fed.
// A quoted delimiter would keep references from expanding, so it loses its quotes.
func (l *lexer) endDelimiter(here *hereDocument, w *word) {
	here.delimiter, here.verbatim = string(w.text), w.quoted
	if w.quoted && !w.computed && madeOf(here.delimiter, "-.:,+@%!") {
		separator := l.source[len(l.source)-1]
		l.source = append(append(l.source[:here.start], " "+here.delimiter...), separator)
		here.unquoted = true
	}
}

// startHereBody opens the next document that waits for this newline, if any.
func (l *lexer) startHereBody() {
	if list := l.top().list; len(list.here) > 0 {
		// The body is no part of any word, so it gets a list of its own.
		l.push(frame{construct: hereBody, here: list.here[0], list: &commandList{}})
		list.here = list.here[1:]
	}
}

func (l *lexer) stepHereBody(c byte) {
	here := l.top().here
	switch {
	case c == '\n':
		line := string(here.line)
		if here.stripTabs {
			line = strings.TrimLeft(line, "\t")
		}
		if line == here.delimiter && !here.altered {
			l.pop()
			l.startHereBody()
		}
		here.line, here.altered = here.line[:0], false
	case !here.verbatim && l.startExpansion(c):
		here.altered = true
	default:
		here.line = append(here.line, c)
		if here.unquoted && oneOf(c, hereSpecials) {
			l.source = append(l.source[:len(l.source)-1], '\\', c)
		}
	}
}
