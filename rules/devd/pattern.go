package devd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"acpid-ng/rules"
	"acpid-ng/rules/internal/ere"
	"acpid-ng/rules/internal/forecast"
)

const (
	// maxPattern bounds what a pattern's variables may make of it.
	maxPattern = 64 << 10
	// maxGrowth bounds what variables and repeat counts add to all the patterns of a load.
	maxGrowth = 4 << 20
	// slightGrowth is what a pattern may gain even past that bound.
	slightGrowth = 64
)

// A pattern is the value of a match. Those of a file that read the same share one.
type pattern struct {
	// pieces make up its text. They are joined only once their size is known to be bearable.
	pieces  []string
	negated bool
	growth  int

	compiled *ere.Pattern
	fault    *ere.Error
}

// source has the anchors. As in devd, they bind closer than a | outside parentheses.
func (p *pattern) source() string { return "^" + strings.Join(p.pieces, "") + "$" }

func (p *pattern) accepts(value string) bool { return p.compiled.Match(value) != p.negated }

// pattern fills in a value's variables. It returns nil after an error.
func (p *parser) pattern(value token) *pattern {
	if shared := p.patterns[value.text]; shared != nil {
		return shared
	}
	text, negated := strings.CutPrefix(value.text, "!")
	made, size := &pattern{negated: negated}, 0
	for i, part := range splitVariables(text) {
		setting, defined := p.settings[part.Var]
		if part.Var != "" && !defined {
			p.fail(value.at, fmt.Sprintf("the variable %.64q is not set yet", part.Var), "set it in an options statement above this one")
			return nil
		}
		if rest, negates := strings.CutPrefix(setting, "!"); negates && i == 0 {
			setting, made.negated = rest, !made.negated
		}
		made.pieces = append(made.pieces, part.Text, setting)
		if size += len(part.Text) + len(setting); size > maxPattern {
			p.fail(value.at, "the pattern is longer than 64 KiB", "split it over several statements")
			return nil
		}
	}
	p.patterns[value.text] = made
	if made.growth = max(size-len(text), 0); made.growth <= slightGrowth || p.growth <= maxGrowth {
		made.growth += forecast.Growth(made.source())
	}
	p.growth = min(p.growth+made.growth, maxGrowth+1)
	if p.growth > maxGrowth && made.growth > slightGrowth && !p.overgrown {
		p.overgrown = true
		p.problems.Fail(value.at,
			"variables and repeat counts add more than 4 MiB to the patterns, so this file's statements with long ones run nothing",
			`shorten the variable, or use it as a whole pattern, such as "$name", which counts only once`)
	}
	return made
}

// compile readies a statement's patterns. A bad one refuses the statement, and counts as fitting.
func (p *parser) compile(s *statement) {
	var usable []test
	for _, each := range s.tests {
		t, isPattern := each.(*patternTest)
		switch {
		case !isPattern:
			usable = append(usable, each)
		case p.overgrown && t.growth > slightGrowth:
			s.rule.Refused = true
		default:
			if fault := t.compile(); fault != nil {
				p.problems.Fail(t.at, fault.Cause, fault.Cure)
				s.rule.Refused = true
			} else {
				usable = append(usable, each)
			}
		}
	}
	s.tests = usable
}

// compile takes a warning for a fault, since the pattern would fit other values than were meant.
func (p *pattern) compile() *ere.Error {
	if p.compiled == nil && p.fault == nil {
		p.compiled, p.fault = ere.Compile(p.source(), ere.Options{BSDEdges: true})
	}
	if p.fault == nil && len(p.compiled.Warnings()) > 0 {
		p.fault = &p.compiled.Warnings()[0]
	}
	return p.fault
}

// sortByPosition keeps the order of problems at one place.
func sortByPosition(problems rules.Problems) {
	slices.SortStableFunc(problems, func(a, b rules.Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column)
	})
}
