package ere

import "math"

// Shortest returns how many bytes a match needs at least in a subject that holds
// only those of alphabet. If there can be no match, possible is false. It takes
// anchors to hold everywhere, so it never rules out a match that can happen.
func (p *Pattern) Shortest(alphabet string) (length int, possible bool) {
	var allowed byteSet
	for _, c := range []byte(alphabet) {
		allowed.addRange(c, c)
		if !p.opts.MatchCase {
			allowed.addRange(upper(c), upper(c))
		}
	}
	tree, _ := parse(p.source, p.opts) // Compile has checked it
	length = tree.shortest(allowed)
	return length, length < impossible
}

const impossible = math.MaxInt32 / (maxCount + 1)

func (n *node) shortest(allowed byteSet) (length int) {
	switch n.op {
	case opByte, opSet:
		if n.op == opByte && allowed.has(n.char) || n.op == opSet && allowed.without(*n.set) != allowed {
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
