package ere

import (
	"fmt"
	"unicode"
)

// escape reads what follows a backslash outside brackets.
func (p *parser) escape() node {
	if p.rest == "" {
		return p.fail("the pattern ends in a backslash", `remove it, or write \\ for the character itself`)
	}
	if p.rest[0] > unicode.MaxASCII {
		return p.literal(p.nextChar())
	}
	c := p.next()
	switch c {
	case '`':
		return node{op: opBegin}
	case '\'':
		return node{op: opEnd}
	case '<', '>', 'b', 'B':
		return p.wordAnchor(c)
	case 'w':
		return setNode(p.members(wordClass))
	case 'W':
		return setNode(p.members(wordClass).inverse())
	case 's':
		return setNode(p.members(classes["space"]))
	case 'S':
		return setNode(p.members(classes["space"]).inverse())
	case '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return p.fail(fmt.Sprintf(`the back-reference \%c is not supported`, c), "write out the text that it stands for")
	}
	if !p.opts.MatchCase && isLower(c) {
		// glibc keeps the small letter, and seeks it in a subject turned to capitals.
		p.warn(fmt.Sprintf(`\%c has no meaning in a POSIX pattern and never matches`, c), escapeCure(c))
		return setNode(nil)
	}
	if isLetter(c) || c == '0' {
		p.warn(fmt.Sprintf(`\%c matches only the character %[1]c in a POSIX pattern`, c), escapeCure(c))
	}
	return p.literal(rune(c))
}

func (p *parser) wordAnchor(c byte) node {
	p.wordEdges = true
	return node{op: opWordAnchor, char: c}
}

// escapeCure says how to write what an escape means in Perl.
func escapeCure(c byte) string {
	switch c {
	case 'd':
		return "write [0-9] for a digit"
	case 'D':
		return "write [^0-9] for anything but a digit"
	case 't', 'h':
		return "write [[:blank:]] for a tab or a space"
	case 'A':
		return "write ^ for the start of the text"
	case 'z', 'Z', 'n', 'r':
		return "write $ for the end of the text"
	default:
		return "write the character itself, without a backslash"
	}
}
