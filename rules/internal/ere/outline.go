package ere

import (
	"slices"
	"strings"
)

// maxOutlines bounds how far choices in a row are multiplied out.
const maxOutlines = 8

// outline is the fixed text that one way of matching a pattern needs. It
// rejects most subjects far faster than a regexp can.
type outline struct {
	prefix, suffix string
	middle         []string // in order, with anything between
	whole          bool     // the subject must be prefix and no more
	fold           bool     // the texts are in capitals, and case is ignored
	exact          bool     // every subject that fits does match
}

func allExact(outlines []outline) bool {
	return !slices.ContainsFunc(outlines, func(o outline) bool { return !o.exact })
}

func (o *outline) fits(s string) bool {
	if len(s) < len(o.prefix)+len(o.suffix) || o.whole && len(s) != len(o.prefix) {
		return false
	}
	end := len(s) - len(o.suffix)
	if !o.starts(s, o.prefix) || !o.starts(s[end:], o.suffix) {
		return false
	}
	s = s[len(o.prefix):end]
	for _, text := range o.middle {
		i := o.index(s, text)
		if i < 0 {
			return false
		}
		s = s[i+len(text):]
	}
	return true
}

// starts reports whether s, which is long enough, starts with text.
func (o *outline) starts(s, text string) bool {
	if !o.fold {
		return strings.HasPrefix(s, text)
	}
	for i := range len(text) {
		if upper(s[i]) != text[i] {
			return false
		}
	}
	return true
}

func (o *outline) index(s, text string) int {
	if !o.fold {
		return strings.Index(s, text)
	}
	if len(s) < len(text) {
		return -1
	}
	// Testing both ends first skips the many places where only a word such as
	// "button" agrees.
	first, last := text[0]|caseBit, text[len(text)-1]|caseBit
	ends := s[len(text)-1:]
	for i := range len(ends) {
		if ends[i]|caseBit == last && s[i]|caseBit == first && o.starts(s[i:], text) {
			return i
		}
	}
	return -1
}

// mark is a byte of fixed text, or one of the constants below.
type mark int16

const (
	markGap mark = -1 - iota // any text
	markBegin
	markEnd
)

// sketch is an outline in the making.
type sketch struct {
	marks []mark
	loose bool // it admits more than the pattern does
}

func looseGap() []sketch { return []sketch{{marks: []mark{markGap}, loose: true}} }

func only(m mark) []sketch { return []sketch{{marks: []mark{m}}} }

func outlinesOf(tree *node, opts Options) []outline {
	sketches := sketchesOf(tree)
	outlines := make([]outline, len(sketches))
	for i, s := range sketches {
		outlines[i] = s.outline(opts)
	}
	return outlines
}

// sketchesOf returns sketches of which every match of n fits at least one.
func sketchesOf(n *node) []sketch {
	switch n.op {
	case opByte:
		return only(mark(n.char))
	case opBegin:
		return only(markBegin)
	case opEnd:
		return only(markEnd)
	case opSet:
		return looseGap()
	case opRepeat:
		sub := &n.subs[0]
		if n.min > 0 {
			return join(sketchesOf(sub), looseGap())
		}
		if n.max == unbounded && sub.op == opSet && sub.set.inverse() == (byteSet{}) {
			return only(markGap)
		}
		return looseGap()
	case opChoice:
		var all []sketch
		for i := range n.subs {
			all = append(all, sketchesOf(&n.subs[i])...)
		}
		return all
	case opSequence:
		all := []sketch{{}}
		for i := range n.subs {
			if sub := &n.subs[i]; sub.op == opByte && len(all) == 1 {
				// The common case, without a sketch for each byte.
				all[0].marks = append(all[0].marks, mark(sub.char))
				continue
			}
			tails := sketchesOf(&n.subs[i])
			if len(all)*len(tails) > maxOutlines {
				tails = looseGap()
			}
			all = join(all, tails)
		}
		return all
	default: // word anchors take up no text
		return []sketch{{loose: true}}
	}
}

// join returns every head followed by every tail. It uses up heads.
func join(heads, tails []sketch) []sketch {
	count := len(heads)
	for range tails[1:] {
		for _, head := range heads[:count] {
			heads = append(heads, sketch{slices.Clone(head.marks), head.loose})
		}
	}
	for i := range heads {
		tail := tails[i/count]
		heads[i] = sketch{append(heads[i].marks, tail.marks...), heads[i].loose || tail.loose}
	}
	return heads
}

func (s sketch) outline(opts Options) outline {
	o := outline{fold: !opts.MatchCase, exact: !s.loose}
	begins, ends := opts.Whole, opts.Whole
	texts := []string{}
	var text []byte
	for i, m := range s.marks {
		switch {
		case m >= 0:
			text = append(text, byte(m))
		case m == markGap:
			texts, text = append(texts, string(text)), text[:0]
		case m == markBegin && i == 0:
			begins = true
		case m == markEnd && i == len(s.marks)-1:
			ends = true
		default: // an anchor in mid-pattern
			o.exact = false
		}
	}
	texts = append(texts, string(text))
	if begins {
		o.prefix, texts = texts[0], texts[1:]
	}
	if ends && len(texts) == 0 {
		o.whole = true
	} else if ends {
		o.suffix, texts = texts[len(texts)-1], texts[:len(texts)-1]
	}
	for _, text := range texts {
		if text != "" {
			o.middle = append(o.middle, text)
		}
	}
	return o
}
