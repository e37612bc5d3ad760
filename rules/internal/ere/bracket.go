package ere

import (
	"fmt"
	"strings"
)

// member is one item in brackets.
type member struct {
	set     byteSet
	char    byte
	isBound bool // char may start or end a range
}

func unclosedBracket() *Error {
	return &Error{"a [ is never closed", `add the ], or write \[ for the character itself`}
}

// bracket reads what follows the [ of a bracket expression.
func (p *parser) bracket() (node, *Error) {
	start := p.rest
	negated := p.accept("^")
	var set byteSet
	for first := true; first || !p.accept("]"); first = false {
		if !first && p.atRangeDash() {
			return node{}, &Error{"a - in brackets follows a range or a class", "put the - last to match the character itself"}
		}
		members, err := p.memberOrRange()
		if err != nil {
			return node{}, err
		}
		set = set.union(members)
	}
	p.reviewBracket(start[:len(start)-len(p.rest)-1])
	if p.fold {
		set = set.folded()
	}
	if negated {
		set = set.inverse()
	}
	return setNode(set), nil
}

func (p *parser) atRangeDash() bool {
	return len(p.rest) > 1 && p.rest[0] == '-' && p.rest[1] != ']'
}

func (p *parser) memberOrRange() (byteSet, *Error) {
	start := p.rest
	low, err := p.member()
	if err != nil || !low.isBound || !p.atRangeDash() {
		return low.set, err
	}
	p.next()
	high, err := p.member()
	if err != nil {
		return byteSet{}, err
	}
	if !high.isBound || low.char > high.char {
		return byteSet{}, &Error{
			fmt.Sprintf("%q in brackets is not a range from a lower character to a higher one", start[:len(start)-len(p.rest)]),
			"swap its ends, or put the - last to match the character itself",
		}
	}
	low.set.addRange(low.char, high.char)
	return low.set, nil
}

func (p *parser) member() (member, *Error) {
	if p.rest == "" {
		return member{}, unclosedBracket()
	}
	if len(p.rest) < 2 || p.rest[0] != '[' || strings.IndexByte(":.=", p.rest[1]) < 0 {
		return p.charMember(p.next(), true), nil
	}
	kind := p.rest[1:2]
	name, rest, closed := strings.Cut(p.rest[2:], kind+"]")
	if !closed {
		return member{}, &Error{fmt.Sprintf("a [%s in brackets is never closed", kind), fmt.Sprintf("add the %s]", kind)}
	}
	p.rest = rest
	if kind == ":" {
		return p.classMember(name)
	}
	if len(name) != 1 {
		return member{}, &Error{fmt.Sprintf("%q does not name one character", "["+kind+name+kind+"]"), "write the character itself"}
	}
	return p.charMember(name[0], kind == "."), nil
}

func (p *parser) charMember(c byte, isBound bool) member {
	m := member{char: p.cased(c), isBound: isBound}
	m.set.addRange(m.char, m.char)
	return m
}

func (p *parser) classMember(name string) (member, *Error) {
	if p.fold && name == "lower" {
		name = "upper"
	}
	set, ok := namedClass(name)
	if !ok {
		return member{}, &Error{
			fmt.Sprintf("%q is not a character class", "[:"+name+":]"),
			"use alnum, alpha, blank, cntrl, digit, graph, lower, print, punct, space, upper or xdigit",
		}
	}
	return member{set: set}, nil
}

// reviewBracket warns of habits from other dialects in the text between brackets.
func (p *parser) reviewBracket(text string) {
	if len(text) > 2 && text[0] == ':' && text[len(text)-1] == ':' {
		name := text[1 : len(text)-1]
		if _, ok := namedClass(name); ok {
			p.warn(fmt.Sprintf("[:%s:] matches one of those characters, not the class", name), fmt.Sprintf("write [[:%s:]]", name))
		}
	}
	for _, class := range []string{`\d`, `\s`, `\w`, `\t`} {
		if strings.Contains(text, class) {
			p.warn(class+" in brackets matches a backslash or the letter", "use a class in the brackets, such as [:digit:], [:space:] or [:alnum:]")
		}
	}
}
