package rules

import (
	"cmp"
	"maps"
	"slices"
)

// A Change is a file that is not as the rules in force have it.
type Change struct {
	File string     `json:"file"`
	Kind ChangeKind `json:"kind"`
}

// A ChangeKind says how a file differs.
type ChangeKind string

// Kinds of change. A Broken file had an error at the last load, so an earlier text is in force.
const (
	Added   ChangeKind = "added"
	Edited  ChangeKind = "edited"
	Removed ChangeKind = "removed"
	Broken  ChangeKind = "broken"
)

// content is what a load found in a file.
type content struct {
	text       string
	unreadable bool
}

// found returns the content of each file that the load read.
func (s *Set) found() map[string]content {
	files := make(map[string]content, len(s.good))
	for path, text := range s.good {
		files[path] = content{text: text}
	}
	maps.Copy(files, s.failed)
	return files
}

// ChangesTo lists the files that a later load found to differ from those of s, sorted by path.
func (s *Set) ChangesTo(later *Set) (changes []Change) {
	before, now := s.found(), later.found()
	for path, is := range now {
		was, existed := before[path]
		text, inForce := s.good[path]
		switch {
		case !existed:
			changes = append(changes, Change{path, Added})
		case inForce && is == content{text: text}:
		case is != was:
			changes = append(changes, Change{path, Edited})
		case inForce:
			changes = append(changes, Change{path, Broken})
		}
	}
	for path := range before {
		if _, exists := now[path]; !exists {
			changes = append(changes, Change{path, Removed})
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Compare(a.File, b.File) })
	return changes
}
