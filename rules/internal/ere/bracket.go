package ere

import (
	"fmt"
	"strings"
)

// noBound stands for an item in brackets that cannot start or end a range.
const noBound = -1

// bracket reads what follows the [ of a bracket expression.
func (p *parser) bracket() node {
	if p.opts.BSDEdges && p.accept("[:<:]]") {
		return p.wordAnchor('<')
	}
	if p.opts.BSDEdges && p.accept("[:>:]]") {
		return p.wordAnchor('>')
	}
	start := p.rest
	negated := p.accept("^")
	var spans []span
	p.addMemberOrRange(&spans) // the first may be a ] or a -
	for p.err == nil && !p.accept("]") {
		if p.atRangeDash() {
			return p.fail("a - in brackets follows a range or a class", "put the - last to match the character itself")
		}
		p.addMemberOrRange(&spans)
	}
	p.reviewBracket(strings.TrimSuffix(start[:len(start)-len(p.rest)], "]"))
	set := p.folded(newSet(spans))
	if negated {
		set = set.inverse()
	}
	return setNode(set)
}

func (p *parser) atRangeDash() bool {
	return len(p.rest) > 1 && p.rest[0] == '-' && p.rest[1] != ']'
}

func (p *parser) addMemberOrRange(spans *[]span) {
	start := p.rest
	low := p.addMember(spans)
	if low == noBound || !p.atRangeDash() {
		return
	}
	p.next()
	high := p.addMember(spans)
	if low <= high {
		*spans = append(*spans, span{low, high})
	} else {
		p.fail(fmt.Sprintf("%q in brackets is not a range from a lower character to a higher one", start[:len(start)-len(p.rest)]),
			"swap its ends, or put the - last to match the character itself")
	}
}

// addMember reads one item into spans. It returns the item's character, or noBound.
func (p *parser) addMember(spans *[]span) rune {
	if p.rest == "" {
		p.fail("a [ is never closed", `add the ], or write \[ for the character itself`)
		return noBound
	}
	if len(p.rest) < 2 || p.rest[0] != '[' || strings.IndexByte(":.=", p.rest[1]) < 0 {
		return p.addChar(spans, p.nextChar())
	}
	kind := p.rest[1:2]
	name, rest, closed := strings.Cut(p.rest[2:], kind+"]")
	p.rest = rest
	c, more := p.opts.cut(name + kind)
	switch {
	case !closed:
		p.fail(fmt.Sprintf("a [%s in brackets is never closed", kind), fmt.Sprintf("add the %s]", kind))
	case kind == ":":
		p.addClass(spans, name)
	case more != kind:
		p.fail(fmt.Sprintf("%q does not name one character", "["+kind+name+kind+"]"), "write the character itself")
	case kind == ".":
		return p.addChar(spans, c)
	default:
		p.addChar(spans, c)
	}
	return noBound
}

func (p *parser) addChar(spans *[]span, c rune) rune {
	c = p.cased(c)
	*spans = append(*spans, span{c, c})
	return c
}

func (p *parser) addClass(spans *[]span, name string) {
	if !p.opts.MatchCase && name == "lower" {
		name = "upper"
	}
	class, ok := classes[name]
	if !ok {
		p.fail(fmt.Sprintf("%q is not a character class", "[:"+name+":]"),
			"use alnum, alpha, blank, cntrl, digit, graph, lower, print, punct, space, upper or xdigit")
	}
	*spans = append(*spans, p.members(class)...)
}

// reviewBracket warns of habits from other dialects in the text between brackets.
func (p *parser) reviewBracket(text string) {
	if len(text) > 2 && text[0] == ':' && text[len(text)-1] == ':' {
		name := text[1 : len(text)-1]
		if _, ok := classes[name]; ok {
			p.warn(fmt.Sprintf("[:%s:] matches one of those characters, not the class", name), fmt.Sprintf("write [[:%s:]]", name))
		}
	}
	for _, class := range []string{`\d`, `\s`, `\w`, `\t`} {
		if strings.Contains(text, class) {
			p.warn(class+" in brackets matches a backslash or the letter", "use a class in the brackets, such as [:digit:], [:space:] or [:alnum:]")
		}
	}
}
