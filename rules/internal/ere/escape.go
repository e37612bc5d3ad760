package ere

import "fmt"

// escape reads what follows a backslash outside brackets.
func (p *parser) escape() (node, *Error) {
	if p.rest == "" {
		return node{}, &Error{"the pattern ends in a backslash", `remove it, or write \\ for the character itself`}
	}
	c := p.next()
	switch c {
	case '`':
		return node{op: opBegin}, nil
	case '\'':
		return node{op: opEnd}, nil
	case '<':
		p.wordEdges = true
		return node{op: opWordStart}, nil
	case '>':
		p.wordEdges = true
		return node{op: opWordEnd}, nil
	case 'b':
		return node{op: opWordEdge}, nil
	case 'B':
		return node{op: opNoWordEdge}, nil
	case 'w':
		return setNode(setOf(wordBounds)), nil
	case 'W':
		return setNode(setOf(wordBounds).inverse()), nil
	case 's':
		return setNode(setOf(spaceBounds)), nil
	case 'S':
		return setNode(setOf(spaceBounds).inverse()), nil
	case '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return node{}, &Error{
			fmt.Sprintf(`the back-reference \%c is not supported`, c),
			"write out the text that it stands for",
		}
	}
	if p.fold && isLower(c) {
		// glibc keeps the small letter, and seeks it in a subject turned to capitals.
		p.warn(fmt.Sprintf(`\%c has no meaning in a POSIX pattern and never matches`, c), escapeCure(c))
		return setNode(byteSet{}), nil
	}
	if isLetter(c) || c == '0' {
		p.warn(fmt.Sprintf(`\%c matches only the character %[1]c in a POSIX pattern`, c), escapeCure(c))
	}
	return p.byteNode(c), nil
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
