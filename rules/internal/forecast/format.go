package forecast

import (
	"regexp/syntax"
	"unicode"
)

// maxSteps bounds the work of CanMatch, which nested repeats multiply.
const maxSteps = 2000

// CanMatch reports whether the pattern may match some text of a format. In the
// format, H is any hex digit, D any decimal one, ? any character, and the rest
// is lower-case text. It has at most 62 characters.
func (p *Pattern) CanMatch(format string) bool {
	if p == nil {
		return true
	}
	w := walk{format: format}
	everywhere := places(1)<<(len(format)+1) - 1
	return w.past(p.tree, everywhere) != 0 || w.steps > maxSteps
}

// places is a set of offsets in a format, a bit for each.
type places uint64

type walk struct {
	format string
	steps  int
}

// past returns the places where re can end, if it starts at one of from.
func (w *walk) past(re *syntax.Regexp, from places) (to places) {
	if w.steps++; from == 0 || w.steps > maxSteps {
		return 0
	}
	if ranges, isClass := class(re); isClass {
		return w.pastCharacter(ranges, from)
	}
	switch re.Op {
	case syntax.OpBeginText:
		return from & 1
	case syntax.OpEndText:
		return from & (1 << len(w.format))
	case syntax.OpLiteral:
		for _, c := range re.Rune {
			from = w.pastCharacter([]rune{c, c}, from)
		}
	case syntax.OpAlternate:
		for _, sub := range re.Sub {
			to |= w.past(sub, from)
		}
		return to
	case syntax.OpQuest:
		return w.pastRepeats(re.Sub[0], from, 0, 1)
	case syntax.OpStar:
		return w.pastRepeats(re.Sub[0], from, 0, -1)
	case syntax.OpPlus:
		return w.pastRepeats(re.Sub[0], from, 1, -1)
	case syntax.OpRepeat:
		return w.pastRepeats(re.Sub[0], from, re.Min, re.Max)
	default:
		for _, sub := range re.Sub {
			from = w.past(sub, from)
		}
	}
	return from
}

// pastRepeats takes -1 for no upper limit.
func (w *walk) pastRepeats(re *syntax.Regexp, from places, least, most int) (to places) {
	for n := 0; from&^to != 0; n++ {
		if n >= least {
			to |= from
		}
		if n == most {
			break
		}
		from = w.past(re, from)
	}
	return to
}

func (w *walk) pastCharacter(ranges []rune, from places) (to places) {
	for i := 0; from>>i != 0 && i < len(w.format); i++ {
		if from&(1<<i) != 0 && fits(w.format[i:i+1], ranges) {
			to |= 2 << i
		}
	}
	return to
}

func fits(choices string, ranges []rune) bool {
	switch choices {
	case "?":
		return true
	case "H":
		choices = "0123456789abcdef"
	case "D":
		choices = "0123456789"
	}
	for _, c := range choices {
		for i, capital := 0, unicode.ToUpper(c); i < len(ranges); i += 2 {
			if ranges[i] <= c && c <= ranges[i+1] || ranges[i] <= capital && capital <= ranges[i+1] {
				return true
			}
		}
	}
	return false
}
