package rules

import (
	"iter"

	"acpid-ng/internal/event"
)

// Language names a rule language.
type Language string

// A Book holds the rules of one language, and its vocabulary.
type Book struct {
	Language Language
	// Read returns an event's readings in the language, of which there may be
	// none or several. It runs for every event, so it must not block.
	Read func(*event.Event) []Reading
	// Rules are in the order in which they run.
	Rules []*Rule
	// Ranking is set if only the first rule that matches an event runs. Among the
	// Rules it holds those that are Refused.
	Ranking []*Rule
}

// A Set is all the rules of one load. It does not change.
type Set struct {
	Books    []*Book
	Problems Problems
	good     map[string]string
	failed   map[string]content
	// public says of each file that was read whether anyone may see its rules and problems.
	public map[string]bool
}

// Finish ends the load.
func (l *Loader) Finish(books ...*Book) *Set {
	s := &Set{Books: books, Problems: l.Problems, good: l.good, failed: l.failed}
	l.markSecrets(s)
	return s
}

// All yields every rule with its language.
func (s *Set) All() iter.Seq2[Language, *Rule] {
	return func(yield func(Language, *Rule) bool) {
		for _, book := range s.Books {
			for _, rule := range book.Rules {
				if !yield(book.Language, rule) {
					return
				}
			}
		}
	}
}

// Len is the number of rules.
func (s *Set) Len() int {
	n := 0
	for _, book := range s.Books {
		n += len(book.Rules)
	}
	return n
}

// A Match is a rule that an event triggers, with the reading that matched.
type Match struct {
	Rule    *Rule
	Reading *Reading
}

// Commands returns the rule's steps as they would run.
func (m Match) Commands() []string {
	commands := make([]string, len(m.Rule.Plan.Steps))
	for i := range commands {
		commands[i] = m.Rule.Plan.Steps[i].Describe(m.Reading.Value)
	}
	return commands
}

// Match returns the rules that an event triggers, in order. Their conditions
// are left to the caller.
func (s *Set) Match(ev *event.Event) []Match {
	var matches []Match
	for _, book := range s.Books {
		if len(book.Rules) == 0 {
			continue
		}
		readings := book.Read(ev)
		for i := range readings {
			readings[i].Index = i
		}
		for i := range readings {
			matches = book.appendMatches(matches, readings, i)
		}
	}
	return matches
}

// appendMatches adds the rules that run for the reading at index i.
func (b *Book) appendMatches(matches []Match, readings []Reading, i int) []Match {
	reading := &readings[i]
	if b.Ranking == nil {
		for _, rule := range b.Rules {
			if rule.fits(reading) {
				matches = append(matches, Match{rule, reading})
			}
		}
		return matches
	}
	if reading.Alias {
		return matches
	}
	if winner := b.winner(readings, i); winner.Rule != nil && !winner.Rule.Refused {
		matches = append(matches, winner)
	}
	return matches
}

// winner returns the first rule of the ranking that fits the reading at index i,
// by any of its names. Its Rule is nil if there is none.
func (b *Book) winner(readings []Reading, i int) Match {
	for readings[i].Alias {
		i--
	}
	end := i + 1
	for end < len(readings) && readings[end].Alias {
		end++
	}
	for _, rule := range b.Ranking {
		for name := i; name < end; name++ {
			if rule.fits(&readings[name]) {
				return Match{rule, &readings[name]}
			}
		}
	}
	return Match{}
}

func (r *Rule) fits(reading *Reading) bool {
	return r.Sees(reading.Event) && r.Trigger.Matches(reading)
}
