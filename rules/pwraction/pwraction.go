// Package pwraction is the front end for SCO OpenServer's pwraction and
// pwrevents files: queued tasks for events named class/type.
package pwraction

import (
	"fmt"
	"slices"

	"acpid-ng/rules"
)

const language rules.Language = "pwraction"

// Load reads a pwraction file, with the names that a pwrevents file adds.
func Load(l *rules.Loader, actions, events rules.Path) *rules.Book {
	words := loadVocabulary(l, events)
	l.Borrow([]string{actions.Name}, []string{events.Name})
	parsed := rules.Parse(l, actions, func(text string) ([]*rules.Rule, rules.Problems) {
		return parseActions(actions.Name, text, words)
	})
	admitted := slices.DeleteFunc(parsed, func(rule *rules.Rule) bool { return !l.Admit(rule) })
	return &rules.Book{Language: language, Read: words.read, Rules: admitted}
}

// CheckMessage turns a class/type of names or numbers into the text of a
// message.pwr event. Problems of the pwrevents file are left in l.
func CheckMessage(l *rules.Loader, events rules.Path, text string) (canonical string, err error) {
	m, f := loadVocabulary(l, events).resolve(text)
	if f != nil {
		return "", f
	}
	return m.String(), nil
}

// A fault is a problem without a position, which the caller adds.
type fault struct{ cause, cure string }

func (f *fault) Error() string { return f.cause + "; " + f.cure }

// quote shows a user's text, cut short if it is long.
func quote(text string) string { return fmt.Sprintf("%.64q", text) }
