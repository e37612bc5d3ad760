// Package forecast tells from a pattern's text what it can match, and what it
// will cost. It serves warnings and limits; package ere does the matching.
package forecast

import (
	"regexp/syntax"
	"strings"
	"unicode"
)

// maxSource is the length of the longest pattern that is analysed.
const maxSource = 2 << 10

// A Pattern is a POSIX extended regular expression that ignores case. A nil
// Pattern is one that could not be analysed, and may match anything.
type Pattern struct{ tree *syntax.Regexp }

// Parse returns nil for a long pattern, and for one that Go and glibc may read differently.
func Parse(source string) *Pattern {
	if len(source) > maxSource || strings.ContainsFunc(source, func(r rune) bool { return r > unicode.MaxASCII }) {
		return nil
	}
	for _, mark := range []string{`\`, "{,", "{0", "[.", "[="} {
		if strings.Contains(strings.ReplaceAll(source, `\.`, ""), mark) {
			return nil
		}
	}
	tree, err := syntax.Parse(strings.ToLower(source), syntax.OneLine)
	if err != nil {
		return nil
	}
	return &Pattern{tree}
}

// Growth returns about how many characters a pattern gains when its repeat counts are written out.
func Growth(source string) int {
	if !strings.Contains(source, "{") {
		return 0
	}
	tree, err := syntax.Parse(strings.NewReplacer("{,", "{0,", `\`, "").Replace(source), syntax.OneLine)
	if err != nil {
		const largestCount = 1000
		return largestCount * strings.Count(source, "{")
	}
	return max(size(tree)-len(source), 0)
}

func size(re *syntax.Regexp) int {
	total := 0
	for _, sub := range re.Sub {
		total += size(sub)
	}
	switch re.Op {
	case syntax.OpLiteral:
		return len(re.Rune)
	case syntax.OpRepeat:
		return total * max(re.Min, re.Max, 1)
	default:
		return max(total, 1)
	}
}

// class returns the ranges of the characters that re takes, if it takes exactly one.
func class(re *syntax.Regexp) (ranges []rune, isClass bool) {
	if re.Op == syntax.OpAnyChar || re.Op == syntax.OpAnyCharNotNL {
		return []rune{0, unicode.MaxRune}, true
	}
	return re.Rune, re.Op == syntax.OpCharClass
}
