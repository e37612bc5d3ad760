package ere

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"
)

// Go's regexp differs from glibc's in two ways that no pattern can hide, so
// the subject is recoded too.
//
// It matches runes, so each byte becomes the rune of the same number, unless
// the pattern goes by characters.
//
// Its \b knows only ASCII, and cannot tell the start of a word from its end. For a
// pattern with word edges, every character therefore gets a pad on each side:
// a letter if it is part of a word, and otherwise a newline. A word then starts
// where \b meets the start of a line, and ends where \b meets the end of one.

// translator writes a parsed pattern in Go's syntax.
type translator struct {
	strings.Builder
	padded bool
}

func translate(tree *node, whole, padded bool) string {
	t := translator{padded: padded}
	switch {
	case whole:
		t.WriteString(`\A`)
	case padded:
		t.WriteString(`\A(?s:...)*?`) // a match must not start inside the padding
	}
	t.node(tree)
	if whole {
		t.WriteString(`\z`)
	}
	return t.String()
}

func (t *translator) node(n *node) {
	switch n.op {
	case opSequence:
		t.group(n.subs, "")
	case opChoice:
		t.group(n.subs, "|")
	case opRepeat:
		t.group(n.subs, "")
		if n.max == unbounded {
			fmt.Fprintf(t, "{%d,}", n.min)
		} else {
			fmt.Fprintf(t, "{%d,%d}", n.min, n.max)
		}
	case opByte, opSet:
		t.pad()
		t.character(n)
		t.pad()
	case opBegin:
		t.WriteString(`\A`)
	case opEnd:
		t.WriteString(`\z`)
	case opWordAnchor:
		t.WriteString(map[byte]string{'<': `(?m:^)\b`, '>': `\b(?m:$)`, 'b': `\b`, 'B': `\B`}[n.char])
	}
}

func (t *translator) group(subs []node, separator string) {
	t.WriteString("(?:")
	for i := range subs {
		if i > 0 {
			t.WriteString(separator)
		}
		t.node(&subs[i])
	}
	t.WriteByte(')')
}

func (t *translator) pad() {
	if t.padded {
		t.WriteString(`(?s:.)`)
	}
}

func (t *translator) character(n *node) {
	switch {
	case n.anyCase:
		t.Write([]byte{'[', n.char, n.char | caseBit, ']'})
	case n.op == opByte:
		fmt.Fprintf(t, `\x%02x`, n.char)
	case len(n.set) == 0:
		t.WriteString(`[^\x00-\x{10ffff}]`)
	default:
		t.WriteByte('[')
		for _, s := range n.set {
			fmt.Fprintf(t, `\x{%x}-\x{%x}`, s.low, s.high)
		}
		t.WriteByte(']')
	}
}

var subjectBuffers = sync.Pool{New: func() any { return new([]byte) }}

// matchRecoded runs a translated pattern on s, recoded to suit it.
func matchRecoded(re *regexp.Regexp, s string, opts Options, padded bool) bool {
	if !padded && !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return re.MatchString(s)
	}
	buffer := subjectBuffers.Get().(*[]byte)
	defer subjectBuffers.Put(buffer)
	subject := (*buffer)[:0]
	for s != "" {
		var c rune
		c, s = opts.cut(s)
		pad := ""
		switch {
		case padded && opts.isWord(c):
			pad = "w"
		case padded:
			pad = "\n"
		}
		subject = append(utf8.AppendRune(append(subject, pad...), c), pad...)
	}
	*buffer = subject
	return re.Match(subject)
}
