package devd

import (
	"slices"

	"acpid-ng/rules"
	"acpid-ng/rules/internal/forecast"
)

// longText is the length from which a pattern or a value is too costly to try over and over.
const longText = 1 << 10

// A survey works out what a load's statements can match. It lasts only for the
// load, so that the daemon does not keep what it remembers.
type survey struct {
	settings settings
	patterns map[*pattern]*patternFacts
}

// patternFacts is what has been found out about a pattern.
type patternFacts struct {
	*forecast.Pattern
	starts []forecast.Start
	// values lists all that the pattern accepts, or is nil if that is not known.
	values []string
	// fits and accepts hold earlier answers, the second only for a long pattern.
	fits    map[*format]bool
	accepts map[string]bool
}

func (v *survey) facts(p *pattern) *patternFacts {
	if v.patterns[p] != nil {
		return v.patterns[p]
	}
	f := &patternFacts{}
	if len(p.compiled.String())+p.growth > longText {
		f.accepts = map[string]bool{}
	}
	if !p.negated {
		f.Pattern = forecast.Parse(p.compiled.String())
	}
	f.starts = f.Starts()
	if !slices.ContainsFunc(f.starts, func(s forecast.Start) bool { return !s.Whole }) {
		for _, s := range f.starts {
			f.values = append(f.values, s.Text)
		}
	}
	v.patterns[p] = f
	return f
}

func (v *survey) accepts(p *pattern, value string) bool {
	answers := v.facts(p).accepts
	accepted, known := answers[value]
	if !known {
		if accepted = p.accepts(value); answers != nil {
			answers[value] = accepted
		}
	}
	return accepted
}

func (v *survey) fits(p *pattern, f *format) bool {
	facts := v.facts(p)
	fits, known := facts.fits[f]
	if !known {
		if facts.fits == nil {
			facts.fits = map[*format]bool{}
		}
		fits = slices.ContainsFunc(f.forms, facts.CanMatch)
		facts.fits[f] = fits
	}
	return fits
}

// isAlwaysSet reports whether devd itself gives every event the variable.
func isAlwaysSet(variable string) bool {
	return variable == rules.WholeText || variable == varRest || variable == varTimestamp
}

// canPass is false if no event worded so can pass the test.
func (v *survey) canPass(t *patternTest, w *wording) bool {
	s, has := w.slot(t.variable)
	switch {
	case isAlwaysSet(t.variable):
		return true
	case has && !s.varies():
		return v.accepts(t.pattern, s.template)
	case has && (formats()[s.template] == nil || v.fits(t.pattern, formats()[s.template])):
		return true
	default: // a slot that varies may also be left out
		setting := v.settings[t.variable]
		return len(setting) > longText || v.accepts(t.pattern, setting)
	}
}

// passing returns those of the wordings that may pass a test.
func (v *survey) passing(t test, all []*wording) (some []*wording) {
	for _, w := range all {
		if t.canPass(w, v) {
			some = append(some, w)
		}
	}
	return some
}

// A reach is a statement with the wordings that it may match.
type reach struct {
	*statement
	wordings []*wording
	// If there are none, obstacle is the test that ruled out the last of them, lastLeft.
	obstacle test
	lastLeft []*wording
}

func (v *survey) reachOf(s *statement) reach {
	left := slices.DeleteFunc(slices.Clone(wordings()), func(w *wording) bool { return w.form != s.form })
	// Going from the general to the particular blames the test that a person would.
	rank := func(t test) int {
		if p, isPattern := t.(*patternTest); isPattern {
			return slices.Index([]string{varType, varSubsystem, varSystem}, p.variable)
		}
		return -1
	}
	for _, t := range slices.SortedStableFunc(slices.Values(s.tests), func(a, b test) int { return rank(b) - rank(a) }) {
		passing := v.passing(t, left)
		if len(passing) == 0 {
			return reach{statement: s, obstacle: t, lastLeft: left}
		}
		left = passing
	}
	return reach{statement: s, wordings: left}
}

// variablesOf lists the variables that any of the wordings has.
func variablesOf(wordings []*wording) (names []string) {
	for _, w := range wordings {
		for _, s := range w.slots {
			if !slices.Contains(names, s.key) {
				names = append(names, s.key)
			}
		}
	}
	return names
}
