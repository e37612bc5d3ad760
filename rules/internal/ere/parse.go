package ere

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

const (
	maxCount       = 1000   // of one repeat: the most that Go's regexp takes
	maxDepth       = 200    // of nested groups and stacked repeats
	maxRepeated    = 20_000 // atoms that repeat counts may add to a pattern
	maxWideClasses = 200    // with members past ASCII, since each costs some kilobytes
	usualLength    = 64     // of a pattern, in bytes
	unbounded      = -1
)

type op uint8

const (
	opSequence op = iota
	opChoice
	opRepeat
	opByte
	opSet
	opBegin
	opEnd
	opWordAnchor
)

// node is a part of a parsed pattern.
type node struct {
	op       op
	char     byte    // opByte; opWordAnchor: the character after the backslash
	anyCase  bool    // opByte: char is a capital that also matches its small letter
	min, max int16   // opRepeat
	set      charSet // opSet
	subs     []node
}

func (n *node) isAnchor() bool { return n.op >= opBegin }

// atoms returns the size of n with its repeats written out, or something over limit.
func (n *node) atoms(limit int) int {
	total := 0
	for i := range n.subs {
		total = min(total+n.subs[i].atoms(limit), limit+1)
	}
	if n.op == opRepeat {
		return int(min(int64(total)*int64(max(n.min, n.max, 1)), int64(limit)+1))
	}
	return max(total, 1)
}

type parser struct {
	source      string
	rest        string // the part of source not yet read
	opts        Options
	depth       int
	wordEdges   bool // the pattern uses \<, \>, \b or \B
	wideClasses int
	warnings    []Error
	err         *Error // the first fault
}

// parse returns a pattern's tree, and the parser with what else it found.
func parse(pattern string, opts Options) (node, parser) {
	p := parser{source: pattern, rest: pattern, opts: opts}
	tree := p.choice()
	if limit := len(pattern) + maxRepeated; tree.atoms(limit) > limit {
		p.failTooComplex()
	}
	return tree, p
}

// fail records a fault, and drops the rest of the pattern so that parsing ends.
// Its result stands in for the part that could not be read.
func (p *parser) fail(cause, cure string) node {
	if p.err == nil {
		p.err, p.rest = &Error{cause, cure}, ""
	}
	return node{}
}

func (p *parser) failTooComplex() {
	p.fail("the pattern's repeats are too large or nested too deeply",
		fmt.Sprintf("use * or + for large counts; nested counts may multiply to at most %d", maxCount))
}

func (p *parser) failTooDeep(parts, cure string) node {
	return p.fail(fmt.Sprintf("the pattern's %s are nested too deeply, over %d levels", parts, maxDepth), cure)
}

func (p *parser) accept(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *parser) next() byte {
	c := p.rest[0]
	p.rest = p.rest[1:]
	return c
}

func (p *parser) nextChar() (c rune) {
	c, p.rest = p.opts.cut(p.rest)
	return c
}

func (p *parser) warn(cause, cure string) {
	if w := (Error{cause, cure}); !slices.Contains(p.warnings, w) {
		p.warnings = append(p.warnings, w)
	}
}

func (p *parser) choice() node {
	choice := node{op: opChoice, subs: []node{p.sequence()}}
	for p.accept("|") {
		choice.subs = append(choice.subs, p.sequence())
	}
	if len(choice.subs) > 1 && p.depth == 0 && slices.ContainsFunc(choice.subs, isEmpty) {
		p.warn("one side of a | is empty, and an empty pattern is found in any text", `remove the extra |, or write \| for the character`)
	}
	return choice
}

// isEmpty reports whether a sequence holds nothing but perhaps one ^ or $.
func isEmpty(sequence node) bool {
	subs := sequence.subs
	return len(subs) == 0 || len(subs) == 1 && (subs[0].op == opBegin || subs[0].op == opEnd)
}

func (p *parser) sequence() node {
	sequence := node{op: opSequence}
	// Most patterns are one plain sequence, with a node for each byte.
	if p.rest == p.source {
		sequence.subs = make([]node, 0, min(len(p.rest), usualLength))
	}
	// Outside any group, a closing parenthesis is an ordinary character.
	for p.rest != "" && p.rest[0] != '|' && (p.rest[0] != ')' || p.depth == 0) {
		sequence.subs = append(sequence.subs, p.repeats(p.atom()))
	}
	return sequence
}

func (p *parser) atom() node {
	switch c := p.nextChar(); c {
	case '(':
		return p.group()
	case '[':
		return p.bracket()
	case '\\':
		return p.escape()
	case '.':
		return setNode(everything)
	case '^':
		return node{op: opBegin}
	case '$':
		return node{op: opEnd}
	case '*':
		return p.fail("* has nothing before it to repeat", "write .* to match any text")
	case '+', '?', '{':
		return p.fail(fmt.Sprintf("%c has nothing before it to repeat", c), fmt.Sprintf(`write \%c for the character itself`, c))
	default:
		return p.literal(c)
	}
}

func setNode(set charSet) node { return node{op: opSet, set: set} }

// literal makes a set of a character that is more than one byte, or only part of one.
func (p *parser) literal(c rune) node {
	if p.opts.ByCharacter && c > unicode.MaxASCII {
		return setNode(p.folded(charSet{{c, c}}))
	}
	return node{op: opByte, char: byte(p.cased(c)), anyCase: !p.opts.MatchCase && isLetter(byte(c))}
}

// cased returns c as glibc sees it: to ignore case, it reads the pattern in capitals.
func (p *parser) cased(c rune) rune {
	if !p.opts.MatchCase && c <= unicode.MaxASCII {
		return rune(upper(byte(c)))
	}
	return c
}

// folded returns the characters that match a set of cased ones.
func (p *parser) folded(set charSet) charSet {
	switch {
	case p.opts.MatchCase:
		return set
	case p.opts.ByCharacter:
		return set.foldedASCII().foldedBeyondASCII()
	default:
		return set.foldedASCII()
	}
}

// members returns those of a class that the pattern names.
func (p *parser) members(c class) charSet {
	if p.opts.ByCharacter && c.tables != nil {
		p.wideClasses++
	}
	if p.wideClasses > maxWideClasses {
		p.fail(fmt.Sprintf("the pattern names more than %d classes", maxWideClasses), "use a repeat count, or split the pattern")
	}
	return c.members(p.opts)
}

func (p *parser) group() node {
	if strings.HasPrefix(p.rest, "?") {
		return p.fail("(? starts a Perl group, which POSIX patterns do not have", "use a plain (...) group")
	}
	if p.depth++; p.depth > maxDepth {
		return p.failTooDeep("groups", "remove the parentheses that are not needed")
	}
	inner := p.choice()
	if !p.accept(")") {
		return p.fail("a ( is never closed", `add the ), or write \( for the character itself`)
	}
	p.depth--
	return inner
}

func (p *parser) repeats(n node) node {
	for depth := p.depth; !n.isAnchor() && p.rest != "" && strings.IndexByte("*+?{", p.rest[0]) >= 0; depth++ {
		if depth > maxDepth {
			return p.failTooDeep("repeats and groups", "write one repeat sign where several follow each other")
		}
		n = node{op: opRepeat, max: unbounded, subs: []node{n}}
		switch p.next() {
		case '+':
			n.min = 1
		case '?':
			n.max = 1
		case '{':
			n.min, n.max = p.interval()
		}
	}
	return n
}

// interval reads what follows the brace in {n}, {n,}, {,m}, {n,m} or {,}.
func (p *parser) interval() (low, high int16) {
	low = p.count()
	high = low
	// glibc reads an escaped comma or zero here as the plain character.
	if p.accept(",") || p.accept(`\,`) {
		low, high = max(low, 0), p.count()
	}
	switch {
	case low == unbounded || !p.accept("}"):
		p.fail("a { does not start a repeat count such as {2} or {2,5}", `write \{ for the character itself`)
	case max(low, high) > maxCount:
		p.fail(fmt.Sprintf("a repeat count over %d is not supported", maxCount), "use * or + instead")
	case high != unbounded && low > high:
		p.fail(fmt.Sprintf("the repeat count {%d,%d} runs backwards", low, high), "put the smaller number first")
	}
	return low, high
}

// count reads a number. It returns unbounded if there is none.
func (p *parser) count() int16 {
	n := int16(unbounded)
	for {
		var digit byte
		if p.rest != "" && isDigit(p.rest[0]) {
			digit = p.next() - '0'
		} else if !p.accept(`\0`) {
			return n
		}
		n = min(max(n, 0)*10+int16(digit), maxCount+1)
	}
}
