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
// It matches runes, so each byte becomes the rune of the same number.
//
// It has \b, but cannot tell the start of a word from its end. For a pattern
// with \< or \>, every non-word byte therefore gets a newline on each side.
// A word then starts where \b meets the start of a line, and ends where \b meets
// the end of one.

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
		t.WriteString(`\A(?:\w|\n(?s:.)\n)*?`) // a match must not start inside the padding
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
	case opByte:
		t.char(n.char, n.anyCase)
	case opSet:
		t.set(*n.set)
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

func (t *translator) char(c byte, anyCase bool) {
	switch {
	case anyCase:
		t.Write([]byte{'[', c, c | caseBit, ']'})
	case t.padded && !isWord(c):
		fmt.Fprintf(t, `\n\x%02x\n`, c)
	default:
		fmt.Fprintf(t, `\x%02x`, c)
	}
}

func (t *translator) set(set byteSet) {
	if !t.padded {
		t.class(set)
		return
	}
	others := set.without(setOf(wordBounds))
	t.WriteString("(?:")
	t.class(set.without(others))
	t.WriteString(`|\n`)
	t.class(others)
	t.WriteString(`\n)`)
}

func (t *translator) class(set byteSet) {
	if set == (byteSet{}) {
		t.WriteString(`\x{100}`) // no byte becomes this rune
		return
	}
	t.WriteByte('[')
	for c := 0; c <= 0xff; c++ {
		if low := c; set.has(byte(c)) {
			for c < 0xff && set.has(byte(c+1)) {
				c++
			}
			fmt.Fprintf(t, `\x%02x-\x%02x`, low, c)
		}
	}
	t.WriteByte(']')
}

var subjectBuffers = sync.Pool{New: func() any { return new([]byte) }}

// matchBytes runs a translated pattern on s, recoded to suit it.
func matchBytes(re *regexp.Regexp, s string, padded bool) bool {
	if !padded && !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return re.MatchString(s)
	}
	buffer := subjectBuffers.Get().(*[]byte)
	defer subjectBuffers.Put(buffer)
	subject := (*buffer)[:0]
	for i := range len(s) {
		if c := s[i]; padded && !isWord(c) {
			subject = append(utf8.AppendRune(append(subject, '\n'), rune(c)), '\n')
		} else {
			subject = utf8.AppendRune(subject, rune(c))
		}
	}
	*buffer = subject
	return re.Match(subject)
}
