// Package ere matches POSIX extended regular expressions as glibc does in the
// C locale: with the GNU escapes, and by default by bytes and ignoring case.
//
// In two places glibc departs from POSIX and this package does not follow:
// glibc lets a ^ or $ in mid-pattern match beside a newline, and it loses
// anchors in the copies of a repeated group, so that (^a){2} matches "aaa".
package ere

import (
	"regexp"
	"regexp/syntax"
	"sync"
)

// Options change how a pattern matches.
type Options struct {
	MatchCase bool // tell upper case from lower
	Whole     bool // the whole subject must match, as if by ^(...)$
	// ByCharacter reads the pattern and the subject as UTF-8, with Unicode's cases and
	// classes. A byte that is not valid there counts as one character.
	ByCharacter bool
	// BSDEdges reads [[:<:]] and [[:>:]] as \< and \>, as re_format(7) does.
	BSDEdges bool
}

// Error is a fault in a pattern, or a warning about one.
type Error struct {
	Cause string
	Cure  string
}

func (e *Error) Error() string { return e.Cause + "; " + e.Cure }

// Pattern is a compiled pattern. It is safe for concurrent use.
type Pattern struct {
	prefilters []prefilter // a subject that fits none of them cannot match
	source     string
	warnings   []Error
	opts       Options

	// Most patterns never meet a subject that their prefilters cannot decide,
	// so the costly regexp is built on first need.
	build     sync.Once
	regexp    *regexp.Regexp
	wordEdges bool
}

// Compile parses a pattern.
func Compile(pattern string, opts Options) (*Pattern, *Error) {
	tree, p := parse(pattern, opts)
	if p.err != nil {
		return nil, p.err
	}
	alternatives := alternativesOf(&tree)
	prefilters, allExact := make([]prefilter, len(alternatives)), true
	for i, a := range alternatives {
		prefilters[i] = a.prefilter(opts)
		allExact = allExact && prefilters[i].exact
	}
	if !allExact && (len(pattern) > safeLength || depthOf(&tree) > safeDepth) {
		// Parsing is the only step of regexp.Compile that can fail.
		if _, err := syntax.Parse(translate(&tree, opts.Whole, p.wordEdges), syntax.Perl); err != nil {
			p.failTooComplex()
			return nil, p.err
		}
	}
	return &Pattern{prefilters: prefilters, source: pattern, warnings: p.warnings, opts: opts, wordEdges: p.wordEdges}, nil
}

// A pattern within these bounds is far from regexp's limits, so it needs no trial.
const (
	safeLength = 65 << 10
	safeDepth  = 200
)

// depthOf counts the nodes along n's longest alternative. regexp nests at most
// a few levels for each. A repeat count always passes safeDepth.
func depthOf(n *node) (depth int) {
	if n.op == opRepeat && max(n.min, n.max) > 1 {
		return safeDepth + 1
	}
	for i := range n.subs {
		if sub := depthOf(&n.subs[i]); n.op == opChoice {
			depth = max(depth, sub)
		} else {
			depth += sub
		}
	}
	return depth + 1
}

// Match reports whether s holds a match.
func (p *Pattern) Match(s string) bool {
	possible := false
	for i := range p.prefilters {
		if f := &p.prefilters[i]; f.fits(s) {
			if f.exact {
				return true
			}
			possible = true
		}
	}
	if !possible {
		return false
	}
	p.build.Do(p.buildRegexp)
	return matchRecoded(p.regexp, s, p.opts, p.wordEdges)
}

func (p *Pattern) buildRegexp() {
	tree, _ := parse(p.source, p.opts) // Compile has checked both steps
	p.regexp = regexp.MustCompile(translate(&tree, p.opts.Whole, p.wordEdges))
}

// String returns the pattern as it was written.
func (p *Pattern) String() string { return p.source }

// Warnings lists the parts of the pattern that are valid but unlikely to mean
// what the writer intends.
func (p *Pattern) Warnings() []Error { return p.warnings }
