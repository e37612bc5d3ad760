package pwraction

import (
	"cmp"
	"slices"
	"strings"

	"acpid-ng/rules/internal/ere"
)

// matchedEarlier is the selector for what earlier lines match.
const matchedEarlier = "~"

// A selector is the class or the type of a pattern.
type selector struct {
	word     string // without its !
	inverted bool
	regexp   *ere.Pattern // nil for a name, a number, ? and ~
}

func parseSelector(text string) (selector, *fault) {
	word, inverted := strings.CutPrefix(text, "!")
	s := selector{word: trim(word), inverted: inverted}
	switch {
	case s.word == "":
		return s, &fault{"nothing follows the !", "add the name or pattern to leave out"}
	case hasBlank(s.word):
		return s, &fault{quote(s.word) + " holds a blank, and no name does", "put commas between events"}
	case s.word == "*":
		return s, &fault{"* is not a regular expression", "write .* to match every name"}
	case s.isLiteral() || s.word == undefined || s.word == matchedEarlier:
		return s, nil
	}
	var err *ere.Error
	if s.regexp, err = ere.Compile(s.word, ere.Options{MatchCase: true, Whole: true}); err != nil {
		return s, &fault{"in the pattern " + quote(s.word) + ", " + err.Cause, err.Cure}
	}
	return s, nil
}

func (s *selector) isLiteral() bool { return parseNumber(s.word) > 0 || isName(s.word) }

func (s *selector) negatesNames() bool {
	return s.inverted && s.word != undefined && s.word != matchedEarlier
}

func (s *selector) leavesOutAny(among *table) bool {
	return slices.ContainsFunc(among.symbols, func(candidate *symbol) bool { return !s.selects(candidate, among, false) })
}

// selects tests one of a table's symbols. Only a plain ? selects an undefined one.
func (s *selector) selects(candidate *symbol, among *table, earlier bool) bool {
	switch {
	case candidate == nil:
		return s.word == undefined && !s.inverted
	case s.regexp != nil:
		return s.regexp.Match(candidate.name) != s.inverted
	case s.word == matchedEarlier:
		return earlier != s.inverted
	default:
		return (among.find(s.word) == candidate) != s.inverted
	}
}

// A pattern is one class/type of an action's list of events.
type pattern struct {
	text        string
	class, kind selector
}

func parsePattern(text string) (pattern, *fault) {
	className, typeName, f := splitEvent(text)
	class, classFault := parseSelector(className)
	kind, kindFault := parseSelector(typeName)
	return pattern{className + "/" + typeName, class, kind}, cmp.Or(f, classFault, kindFault)
}
