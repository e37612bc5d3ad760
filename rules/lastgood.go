package rules

import "strings"

// A GoodText is the text of a file that is in force.
type GoodText struct {
	Text string
	// Public is set if every user could read it.
	Public bool
}

// GoodTexts returns what a later process needs for RestoredSet, by path.
func (s *Set) GoodTexts() map[string]GoodText {
	texts := make(map[string]GoodText, len(s.good))
	for path, text := range s.good {
		texts[path] = GoodText{text, s.public[path]}
	}
	return texts
}

// RestoredSet has no rules. As the previous set of a load, it brings an earlier process's GoodTexts.
func RestoredSet(texts map[string]GoodText) *Set {
	s := &Set{good: map[string]string{}, public: map[string]bool{}}
	for path, good := range texts {
		s.good[path], s.public[path] = good.Text, good.Public
	}
	return s
}

// parseLastGood puts the last good text of a broken file in force, if there is one.
func parseLastGood[T any](l *Loader, path string, parse func(text string) (T, Problems)) (result T, inForce bool) {
	text := l.lastGood[path]
	if strings.TrimSpace(text) == "" {
		return result, false
	}
	// A new release, or a change to another file, may refuse what was good.
	old, problems := parse(text)
	if problems.Failed() {
		return result, false
	}
	l.good[path] = text
	l.Problems.Warn(Position{File: path}, "the last good version of this file stays in force", "fix the error and reload")
	return old, true
}
