package ere

import (
	"slices"
	"unicode"
)

// A span is the characters from low to high, both included.
type span struct{ low, high rune }

// A charSet is a set of characters, as sorted spans that do not touch. It never changes.
type charSet []span

var everything = charSet{{0, unicode.MaxRune}}

// newSet sorts and merges spans, which it overwrites.
func newSet(spans []span) charSet {
	slices.SortFunc(spans, func(a, b span) int { return int(a.low - b.low) })
	set := spans[:0]
	for _, s := range spans {
		if last := len(set) - 1; last >= 0 && s.low <= set[last].high+1 {
			set[last].high = max(set[last].high, s.high)
		} else {
			set = append(set, s)
		}
	}
	return set
}

func (s charSet) has(c rune) bool {
	i, _ := slices.BinarySearchFunc(s, c, func(s span, c rune) int { return int(s.high - c) })
	return i < len(s) && s[i].low <= c
}

func (s charSet) inverse() (others charSet) {
	var next rune
	for _, member := range s {
		if member.low > next {
			others = append(others, span{next, member.low - 1})
		}
		next = member.high + 1
	}
	if next <= unicode.MaxRune {
		others = append(others, span{next, unicode.MaxRune})
	}
	return others
}

func (s charSet) union(t charSet) charSet { return newSet(slices.Concat(s, t)) }

func (s charSet) without(t charSet) charSet { return s.inverse().union(t).inverse() }

// foldedASCII keeps a small ASCII letter just if its capital is in s. That is
// how glibc ignores case, so a lower-case member counts for nothing.
func (s charSet) foldedASCII() charSet {
	spans := s.without(charSet{{'a', 'z'}})
	for _, member := range s {
		if low, high := max(member.low, 'A'), min(member.high, 'Z'); low <= high {
			spans = append(spans, span{low + caseBit, high + caseBit})
		}
	}
	return newSet(spans)
}

// foldedBeyondASCII adds the other cases of the members past ASCII. It never adds
// an ASCII letter, as it would for the Kelvin sign.
func (s charSet) foldedBeyondASCII() charSet {
	spans := slices.Clone(s)
	lastCased := rune(unicode.CaseRanges[len(unicode.CaseRanges)-1].Hi)
	for _, member := range s {
		for c := max(member.low, unicode.MaxASCII+1); c <= min(member.high, lastCased); c++ {
			for other := unicode.SimpleFold(c); other != c; other = unicode.SimpleFold(other) {
				if other > unicode.MaxASCII {
					spans = append(spans, span{other, other})
				}
			}
		}
	}
	return newSet(spans)
}
