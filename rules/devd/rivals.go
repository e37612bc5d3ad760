package devd

import (
	"slices"
	"strings"
)

// maxRivals bounds each list of rivals, and so the work for one statement.
const maxRivals = 32

// rivals finds an earlier statement that matches whatever a later one does. It
// compares only likely pairs, so in a large file it may miss one.
type rivals struct {
	*survey
	// first holds the first statements, and broad the next ones that ask for no exact value.
	first, broad []*rival
	// byKey holds each statement under its rarest test.
	byKey map[testKey][]*rival
}

// A rival is a statement, with the keys of those of its tests that can fail.
type rival struct {
	*reach
	tests []test
	keys  []testKey
}

// A testKey is the same for tests that are the same.
type testKey struct {
	form     form
	variable string
	// value is set for a pattern with one value, and for a media type.
	value string
	// source is set for any other pattern that is short, and long for the rest.
	source  string
	long    *pattern
	negated bool
}

func (v *rivals) keyOf(f form, t test) testKey {
	p, isPattern := t.(*patternTest)
	if !isPattern {
		return testKey{form: f, value: t.(*mediaTest).media}
	}
	key := testKey{form: f, variable: p.variable, negated: p.negated}
	switch facts := v.facts(p.pattern); {
	case len(facts.values) == 1:
		key.value = facts.values[0]
	case facts.accepts != nil:
		key.long = p.pattern
	case facts.Pattern != nil:
		key.source = strings.ToLower(p.compiled.String())
	default:
		key.source = p.compiled.String()
	}
	return key
}

// add returns the earlier statement that always outranks r, or nil.
func (v *rivals) add(r *reach) *statement {
	if len(r.tests) > maxCompared {
		return nil
	}
	added := &rival{reach: r}
	lists := [][]*rival{v.first, v.broad}
	for _, t := range r.tests {
		if key := v.keyOf(r.form, t); key.source != "^.*$" || key.negated {
			added.tests, added.keys = append(added.tests, t), append(added.keys, key)
			lists = append(lists, v.byKey[key])
		}
	}
	for _, list := range lists {
		for _, earlier := range list {
			if v.covers(earlier, added) || coversByOtherNames(earlier, added) {
				return earlier.statement
			}
		}
	}
	v.remember(added)
	return nil
}

func (v *rivals) remember(r *rival) {
	switch {
	case len(v.first) < maxRivals:
		v.first = append(v.first, r)
	case len(v.broad) < maxRivals && !slices.ContainsFunc(r.keys, func(k testKey) bool { return k.value != "" }):
		v.broad = append(v.broad, r)
	case len(r.keys) > 0:
		rarest := slices.MinFunc(r.keys, func(a, b testKey) int { return len(v.byKey[a]) - len(v.byKey[b]) })
		if len(v.byKey[rarest]) < maxRivals {
			v.byKey[rarest] = append(v.byKey[rarest], r)
		}
	}
}

// covers reports whether every event that fits b surely fits a.
func (v *rivals) covers(a, b *rival) bool {
	if a.form != b.form {
		return false
	}
	for i, key := range a.keys {
		if t, isPattern := a.tests[i].(*patternTest); !slices.Contains(b.keys, key) && (!isPattern || key.long != nil || !v.implies(b, t)) {
			return false
		}
	}
	return true
}

// implies reports whether t accepts each value that r lets the variable have.
func (v *rivals) implies(r *rival, t *patternTest) bool {
	for i, key := range r.keys {
		if own, isPattern := r.tests[i].(*patternTest); isPattern && key.variable == t.variable {
			facts := v.facts(own.pattern)
			if facts.values != nil && !slices.ContainsFunc(facts.values, func(value string) bool { return !t.accepts(value) }) || v.takesAllStarts(t, own) {
				return true
			}
		}
	}
	return len(r.wordings) > 0 && !slices.ContainsFunc(r.wordings, func(w *wording) bool { return !alwaysPasses(t, w) })
}

// takesAllStarts reports whether wide is a plain word before .*, and all of narrow's matches start with that word.
func (v *rivals) takesAllStarts(wide, narrow *patternTest) bool {
	word, open := strings.CutSuffix(wide.compiled.String()[1:], ".*$")
	source := narrow.compiled.String()
	if !open || wide.negated || narrow.negated || nameLen(word) < len(word) || strings.Contains(source, "|") {
		return false
	}
	for _, start := range v.facts(narrow.pattern).starts {
		if !strings.HasPrefix(start.Text, strings.ToLower(word)) {
			return false
		}
	}
	return true
}

func alwaysPasses(t test, w *wording) bool {
	p, isPattern := t.(*patternTest)
	if !isPattern {
		return false
	}
	s, has := w.slot(p.variable)
	return has && !s.varies() && p.accepts(s.template)
}

// coversByOtherNames reports whether a surely fits each of b's events by its ACPI or PMU name.
func coversByOtherNames(a, b *rival) bool {
	for _, w := range b.wordings {
		fits := func(other *wording) bool {
			return other.event == w.event && other.applies == nil && (other.isPMU() || w.isPMU()) &&
				!slices.ContainsFunc(a.tests, func(t test) bool { return !alwaysPasses(t, other) })
		}
		if !slices.ContainsFunc(a.wordings, fits) {
			return false
		}
	}
	return len(b.wordings) > 0
}
