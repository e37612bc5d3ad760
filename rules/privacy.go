package rules

import (
	"maps"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

// privacy is what a load needs in order to tell which files are secret. A file is secret
// unless every user may read it. Only root and the daemon's own user learn what it says.
type privacy struct {
	// wasPublic is the previous set's public.
	wasPublic  map[string]bool
	borrowings []borrowing
}

// A borrowing is some files that take text from some others.
type borrowing struct{ files, sources []string }

// Borrow notes that the rules and problems of files may show text of the sources.
// If one of those is secret, so are they.
func (l *Loader) Borrow(files, sources []string) {
	l.borrowings = append(l.borrowings, borrowing{files, sources})
}

// markSecrets marks the rules and problems of the secret files.
func (l *Loader) markSecrets(s *Set) {
	if l.skipParsing {
		return
	}
	s.public = l.publicFiles(s)
	for _, rule := range s.All() {
		rule.Secret = !s.public[rule.Position.File]
		if rule.While != nil && rule.While.Undo != nil {
			rule.While.Undo.Secret = rule.Secret
		}
	}
	for i := range s.Problems {
		// A problem of a folder, or of a file that was passed over, has no text to quote.
		public, wasRead := s.public[s.Problems[i].File]
		s.Problems[i].Secret = wasRead && !public
	}
}

// publicFiles has an entry for each file that the load read.
func (l *Loader) publicFiles(s *Set) map[string]bool {
	own := map[string]bool{}
	for path, found := range s.found() {
		_, failed := s.failed[path]
		_, inForce := s.good[path]
		// The file's mode says nothing of a last good version, which is no longer in it.
		keepsSecretVersion := failed && inForce && !l.wasPublic[path]
		own[path] = !keepsSecretVersion && (found.unreadable || AllMayRead(&l.walker, path))
	}
	public := maps.Clone(own)
	isSecret := func(source string) bool {
		isPublic, wasRead := own[source]
		return wasRead && !isPublic
	}
	for _, b := range l.borrowings {
		if slices.ContainsFunc(b.sources, isSecret) {
			for _, file := range b.files {
				public[file] = false
			}
		}
	}
	return public
}

// Public returns the problem as anyone may see it. command is what shows the rest.
func (p Problem) Public(command string) Problem {
	if !p.Secret {
		return p
	}
	return Problem{
		Position: Position{File: p.File, Line: p.Line}, Severity: p.Severity,
		Cause: "the details are left out, as they may quote a file that not every user can read", Cure: command + " shows them",
	}
}

// IsSecret reports whether a rule of that name is secret, in any language.
func (s *Set) IsSecret(name string) bool {
	for _, rule := range s.All() {
		if rule.Secret && rule.Name == name {
			return true
		}
	}
	return false
}

// quotingFields are those whose values an event takes from the rule that it is made for.
var quotingFields = []string{event.FieldHolds, event.FieldUnmet, event.FieldThreshold, event.FieldHold, event.FieldTaps}

// Unquoted returns ev without the fields that quote a rule, if only secret rules ask for its
// battery level or its gesture.
func (s *Set) Unquoted(ev *event.Event) *event.Event {
	if ev.Fields[event.FieldThreshold] == "" && ev.Gesture().Plain() {
		return ev
	}
	secret := false
	for _, rule := range s.All() {
		if !rule.asksFor(ev) {
			continue
		}
		if !rule.Secret {
			return ev
		}
		secret = true
	}
	if !secret {
		return ev
	}
	return Unquote(ev)
}

// Unquote returns a copy of ev without the fields that quote a rule.
func Unquote(ev *event.Event) *event.Event {
	bare := *ev
	bare.Fields = maps.Clone(ev.Fields)
	for _, key := range quotingFields {
		delete(bare.Fields, key)
	}
	return &bare
}

// asksFor reports whether the rule names the level or the gesture that ev tells of.
func (r *Rule) asksFor(ev *event.Event) bool {
	return slices.ContainsFunc(r.Thresholds, func(t machine.Threshold) bool { return t.CrossedBy(ev) }) ||
		slices.ContainsFunc(r.Bindings, func(b *event.Binding) bool { return b.Chord.Name == ev.Name && b.Gesture == ev.Gesture() })
}
