package rules

import "strings"

// GoodTexts maps each file to its text that is in force. The caller must not change the map.
func (s *Set) GoodTexts() map[string]string { return s.good }

// RestoredSet has no rules. As the previous set of a load, it brings an earlier process's GoodTexts.
func RestoredSet(goodTexts map[string]string) *Set { return &Set{good: goodTexts} }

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
