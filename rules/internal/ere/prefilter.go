package ere

import (
	"slices"
	"strings"
)

// maxPrefilters bounds the alternatives that a sequence such as (a|b)(c|d) expands to.
const maxPrefilters = 8

// A prefilter is the fixed text that a subject must hold to match one of a
// pattern's alternatives. It rejects most subjects far faster than a regexp can.
type prefilter struct {
	prefix, suffix string
	middle         []string // in order, with anything between
	whole          bool     // the subject must be prefix and no more
	fold           bool     // the texts are in capitals, and case is ignored
	exact          bool     // every subject that fits does match
}

func (f *prefilter) fits(s string) bool {
	if len(s) < len(f.prefix)+len(f.suffix) || f.whole && len(s) != len(f.prefix) {
		return false
	}
	end := len(s) - len(f.suffix)
	if !f.starts(s, f.prefix) || !f.starts(s[end:], f.suffix) {
		return false
	}
	s = s[len(f.prefix):end]
	for _, text := range f.middle {
		i := f.index(s, text)
		if i < 0 {
			return false
		}
		s = s[i+len(text):]
	}
	return true
}

// starts reports whether s, which is long enough, starts with text.
func (f *prefilter) starts(s, text string) bool {
	if !f.fold {
		return strings.HasPrefix(s, text)
	}
	for i := range len(text) {
		if upper(s[i]) != text[i] {
			return false
		}
	}
	return true
}

func (f *prefilter) index(s, text string) int {
	if !f.fold {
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
		if ends[i]|caseBit == last && s[i]|caseBit == first && f.starts(s[i:], text) {
			return i
		}
	}
	return -1
}

// An element is a byte of fixed text, or one of the constants below.
type element int16

const (
	anyText element = -1 - iota
	textBegin
	textEnd
)

// An alternative is one way to match part of a pattern, as fixed text and gaps.
type alternative struct {
	elements []element
	inexact  bool // it admits more than the pattern does
}

func inexactGap() []alternative { return []alternative{{elements: []element{anyText}, inexact: true}} }

func only(e element) []alternative { return []alternative{{elements: []element{e}}} }

// alternativesOf expands n. Every match of n fits at least one of the results.
func alternativesOf(n *node) []alternative {
	switch n.op {
	case opByte:
		return only(element(n.char))
	case opBegin:
		return only(textBegin)
	case opEnd:
		return only(textEnd)
	case opSet:
		return inexactGap()
	case opRepeat:
		sub := &n.subs[0]
		if n.min > 0 {
			return join(alternativesOf(sub), inexactGap())
		}
		if n.max == unbounded && sub.op == opSet && slices.Equal(sub.set, everything) {
			return only(anyText)
		}
		return inexactGap()
	case opChoice:
		var all []alternative
		for i := range n.subs {
			all = append(all, alternativesOf(&n.subs[i])...)
		}
		return all
	case opSequence:
		all := []alternative{{}}
		for i := range n.subs {
			if sub := &n.subs[i]; sub.op == opByte && len(all) == 1 {
				// The common case, without an alternative for each byte.
				all[0].elements = append(all[0].elements, element(sub.char))
				continue
			}
			tails := alternativesOf(&n.subs[i])
			if len(all)*len(tails) > maxPrefilters {
				tails = inexactGap()
			}
			all = join(all, tails)
		}
		return all
	default: // word anchors take up no text
		return []alternative{{inexact: true}}
	}
}

// join returns every head followed by every tail. It overwrites heads.
func join(heads, tails []alternative) []alternative {
	count := len(heads)
	for range tails[1:] {
		for _, head := range heads[:count] {
			heads = append(heads, alternative{slices.Clone(head.elements), head.inexact})
		}
	}
	for i := range heads {
		tail := tails[i/count]
		heads[i] = alternative{append(heads[i].elements, tail.elements...), heads[i].inexact || tail.inexact}
	}
	return heads
}

func (a alternative) prefilter(opts Options) prefilter {
	f := prefilter{fold: !opts.MatchCase, exact: !a.inexact}
	begins, ends := opts.Whole, opts.Whole
	texts := []string{}
	var text []byte
	for i, e := range a.elements {
		switch {
		case e >= 0:
			text = append(text, byte(e))
		case e == anyText:
			texts, text = append(texts, string(text)), text[:0]
		case e == textBegin && i == 0:
			begins = true
		case e == textEnd && i == len(a.elements)-1:
			ends = true
		default: // an anchor in mid-pattern
			f.exact = false
		}
	}
	texts = append(texts, string(text))
	if begins {
		f.prefix, texts = texts[0], texts[1:]
	}
	if ends && len(texts) == 0 {
		f.whole = true
	} else if ends {
		f.suffix, texts = texts[len(texts)-1], texts[:len(texts)-1]
	}
	f.middle = slices.Clone(slices.DeleteFunc(texts, func(text string) bool { return text == "" }))
	return f
}
