package forecast

import (
	"regexp/syntax"
	"strings"
)

const (
	maxStarts = 256
	// maxClass is the size of the largest class that is spelled out.
	maxClass = 10
	// These stand for ^ and $ in a start's text. Parse lets neither into a pattern.
	beginMark, endMark = "«", "»"
)

// A Start is the fixed text, in lower case, that one of a pattern's alternatives starts with.
type Start struct {
	Text string
	// Whole is set if the alternative matches that text and no other.
	Whole bool
}

// Starts returns texts such that every match starts with one of them.
func (p *Pattern) Starts() []Start {
	if p == nil {
		return []Start{{}}
	}
	all := starts(p.tree)
	for i, s := range all {
		text := strings.TrimRight(strings.TrimLeft(s.Text, beginMark), endMark)
		all[i] = Start{text, s.Whole && strings.HasPrefix(s.Text, beginMark) && strings.HasSuffix(s.Text, endMark)}
	}
	return all
}

func starts(re *syntax.Regexp) (all []Start) {
	switch re.Op {
	case syntax.OpEmptyMatch:
		return []Start{{"", true}}
	case syntax.OpLiteral:
		return []Start{{strings.ToLower(string(re.Rune)), true}}
	case syntax.OpBeginText:
		return []Start{{beginMark, true}}
	case syntax.OpEndText:
		return []Start{{endMark, true}}
	case syntax.OpCapture:
		return starts(re.Sub[0])
	case syntax.OpQuest:
		all = append(starts(re.Sub[0]), Start{"", true})
	case syntax.OpStar, syntax.OpPlus, syntax.OpRepeat:
		all = extend(starts(re.Sub[0]), []Start{{}})
		if re.Op != syntax.OpPlus && re.Min == 0 {
			all = append(all, Start{"", true})
		}
	case syntax.OpAlternate:
		for _, sub := range re.Sub {
			all = append(all, starts(sub)...)
		}
	case syntax.OpCharClass:
		for i := 0; i < len(re.Rune); i += 2 {
			for c := re.Rune[i]; c <= re.Rune[i+1]; c++ {
				if all = append(all, Start{strings.ToLower(string(c)), true}); len(all) > maxClass {
					return []Start{{}}
				}
			}
		}
	case syntax.OpConcat:
		all = []Start{{"", true}}
		for _, sub := range re.Sub {
			all = extend(all, starts(sub))
		}
	}
	if len(all) == 0 || len(all) > maxStarts {
		return []Start{{}}
	}
	return all
}

// extend puts every tail after each head that is whole. If that makes too many, the heads end here.
func extend(heads, tails []Start) (all []Start) {
	if len(heads)*len(tails) > maxStarts {
		tails = []Start{{}}
	}
	for _, head := range heads {
		if !head.Whole {
			all = append(all, head)
			continue
		}
		for _, tail := range tails {
			all = append(all, Start{head.Text + tail.Text, tail.Whole})
		}
	}
	return all
}
