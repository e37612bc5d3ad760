package devd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

const (
	// maxReported keeps a generated file from flooding the log, with either errors or warnings.
	maxReported = 50
	// maxCompared is the most tests of a statement that are compared in pairs.
	maxCompared = 16

	cannotFire = "no Linux source can fire this statement"
	orInject   = ", or fire it with acpictl inject --devd"
)

// A reviewer finds the statements that parse, but cannot do what they say.
type reviewer struct {
	*survey
	rivals           rivals
	errors, warnings rules.Problems
}

func newReviewer(known settings) *reviewer {
	v := &survey{settings: known, patterns: map[*pattern]*patternFacts{}}
	return &reviewer{survey: v, rivals: rivals{survey: v, byKey: map[testKey][]*rival{}}}
}

// review must be given the statements in the order in which they are tried.
// It refuses one that would run with a word missing.
func (v *reviewer) review(r *reach) {
	if r.rule.Refused {
		return
	}
	empty := v.findEmptyVariable(r)
	if empty == nil && len(v.warnings) > maxReported {
		return
	}
	var cause, cure string
	// A statement without actions only outranks others.
	if len(r.actions) > 0 {
		cause, cure = v.whyDead(r)
	}
	if empty != nil && cause == "" {
		r.rule.Refused = true
		v.errors.Fail(empty.at, empty.cause, empty.cure)
		return
	}
	winner := v.rivals.add(r)
	if cause != "" {
		v.warnings.Warn(r.rule.Position, cause, cure)
	} else if winner != nil && len(r.actions) > 0 {
		v.warnings.Warn(r.rule.Position,
			fmt.Sprintf("this statement never runs: the one at %s always outranks it, and only one runs for an event", winner.rule.Position),
			"move its actions there, or give it a higher priority than that one")
	}
	if empty != nil {
		v.warnings.Warn(empty.at, empty.cause, empty.cure)
	}
}

// problems returns what the review has found.
func (v *reviewer) problems() rules.Problems {
	var shown, more rules.Problems
	for _, found := range []rules.Problems{v.errors, v.warnings} {
		shown = append(shown, found[:min(len(found), maxReported)]...)
		if len(found) > maxReported {
			next := found[maxReported]
			next.Cause, next.Cure = "more statements have problems", "fix those above first"
			more = append(more, next)
		}
	}
	sortByPosition(shown)
	return append(shown, more...)
}

// whyDead returns an empty cause if some event may match the statement.
func (v *reviewer) whyDead(r *reach) (cause, cure string) {
	if t, isPattern := r.obstacle.(*patternTest); isPattern {
		cause, cure = v.whyNoValue(t, r.lastLeft)
		return cannotFire + ": " + cause, cure
	}
	if r.obstacle != nil {
		return cannotFire + ": its events have no media type", "remove media-type" + orInject
	}
	tests := r.patternTests()
	tests = tests[:min(len(tests), maxCompared)]
	for _, t := range tests {
		if cause, cure = v.whyNoName(t, r.wordings); cause != "" {
			return cause, cure
		}
		values := v.facts(t.pattern).values
		for _, other := range tests {
			if other != t && other.variable == t.variable && values != nil && !slices.ContainsFunc(values, other.accepts) {
				return fmt.Sprintf("this statement never runs: all its tests must pass, and %.64s cannot match both %.64q and %.64q",
					t.variable, t.written, other.written), `for either value, write one pattern such as "(a|b)"`
			}
		}
	}
	return "", ""
}

// whyNoValue explains a test that none of the wordings can pass.
func (v *reviewer) whyNoValue(t *patternTest, left []*wording) (cause, cure string) {
	var choices []string
	var described *format
	for _, w := range left {
		s, has := w.slot(t.variable)
		choice := s.template
		if f := formats()[s.template]; f != nil {
			described, choice = f, f.description
		}
		if has && !slices.Contains(choices, choice) {
			choices = append(choices, choice)
		}
	}
	if len(choices) == 0 {
		cure = spelling.SuggestOrList(t.variable, variablesOf(left))
		if left[0].form != notify && slices.Contains([]string{varSystem, varSubsystem, varType}, t.variable) {
			cure = "make it a notify statement"
		}
		return fmt.Sprintf("its events have no variable %.64q", t.variable), cure
	}
	cure = "write " + strings.Join(choices, " or ")
	if len(choices) > 2 {
		cure = "write one of " + strings.Join(choices, ", ")
	}
	number, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(t.written), "0x"), 16, 32)
	switch {
	case t.variable == varSystem || t.variable == varSubsystem || t.variable == varType:
		cure += orInject
	case err == nil && len(choices) == 1 && described != nil:
		if digits := strings.Count(described.forms[0], "H"); number>>(4*digits) == 0 && digits > 0 {
			cure += fmt.Sprintf(", as in 0x%0*x", digits, number)
		}
	}
	return fmt.Sprintf("%s never matches %.64q", t.variable, t.written), cure
}
