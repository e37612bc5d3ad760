package ere

import (
	"math"
	"slices"
)

// Shortest returns how many characters a match needs at least in a subject that holds
// only those of alphabet. If there can be no match, possible is false. It takes
// anchors to hold everywhere, so it never rules out a match that can happen.
func (p *Pattern) Shortest(alphabet string) (length int, possible bool) {
	var allowed []rune
	for alphabet != "" {
		var c rune
		c, alphabet = p.opts.cut(alphabet)
		allowed = append(allowed, c)
	}
	tree, _ := parse(p.source, p.opts) // Compile has checked it
	length = tree.shortest(allowed)
	return length, length < impossible
}

const impossible = math.MaxInt32 / (maxCount + 1)

// takes reports whether an opByte or opSet matches c.
func (n *node) takes(c rune) bool {
	if n.op == opSet {
		return n.set.has(c)
	}
	return c == rune(n.char) || n.anyCase && c == rune(n.char|caseBit)
}

func (n *node) shortest(allowed []rune) (length int) {
	switch n.op {
	case opByte, opSet:
		if slices.ContainsFunc(allowed, n.takes) {
			return 1
		}
		return impossible
	case opChoice:
		length = impossible
		for i := range n.subs {
			length = min(length, n.subs[i].shortest(allowed))
		}
	case opRepeat:
		length = min(int(n.min)*n.subs[0].shortest(allowed), impossible)
	case opSequence:
		for i := range n.subs {
			length = min(length+n.subs[i].shortest(allowed), impossible)
		}
	}
	return length
}
