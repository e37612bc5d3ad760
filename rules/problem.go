package rules

import (
	"slices"
	"strconv"

	"acpid-ng/internal/event"
)

// A Position is a place in a rule file. Line and Column count from 1, and are
// 0 where they do not apply.
type Position struct {
	File   string `json:"file"`
	Line   int    `json:"line,omitempty"`
	Column int    `json:"column,omitempty"`
}

func (p Position) String() string {
	text := event.Printable(p.File)
	for _, n := range [...]int{p.Line, p.Column} {
		if n == 0 {
			break
		}
		text += ":" + strconv.Itoa(n)
	}
	return text
}

// Severity says whether a problem kept a rule from loading. A rule that would do what its
// writer cannot have meant has an Error. A Warning is for a rule or a line that does
// nothing, and for what depends on the machine.
type Severity string

// Severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// A Problem is something wrong with a rule file, and what to do about it.
type Problem struct {
	Position
	Severity Severity `json:"severity"`
	Cause    string   `json:"cause"`
	Cure     string   `json:"cure"`
	// TurnsOff marks a faulty attempt to turn a file off. No earlier version then stays in force.
	TurnsOff bool `json:"-"`
	// Secret is set by Loader.Finish if it may quote a file that not every user can read.
	Secret bool `json:"-"`
}

func (p Problem) String() string {
	return p.Position.String() + ": " + string(p.Severity) + ": " + event.Printable(p.Cause+"; "+p.Cure)
}

// Problems collects what a parser finds.
type Problems []Problem

// Fail adds an error.
func (ps *Problems) Fail(at Position, cause, cure string) {
	*ps = append(*ps, Problem{Position: at, Severity: Error, Cause: cause, Cure: cure})
}

// Warn adds a warning.
func (ps *Problems) Warn(at Position, cause, cure string) {
	*ps = append(*ps, Problem{Position: at, Severity: Warning, Cause: cause, Cure: cure})
}

// Failed reports whether any of them is an error.
func (ps Problems) Failed() bool {
	return slices.ContainsFunc(ps, func(p Problem) bool { return p.Severity == Error })
}

func (ps Problems) turnOff() bool {
	return slices.ContainsFunc(ps, func(p Problem) bool { return p.TurnsOff })
}
