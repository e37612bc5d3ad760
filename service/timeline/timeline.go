// Package timeline plays a user's timeline on the daemon's own engine, with a made-up
// machine and clock. It has no goroutine, runs no command, and gives the same trace each time.
//
// docs/testing.md describes the language, and what is not simulated.
package timeline

import (
	"fmt"
	"time"

	"acpid-ng/rules"
	"acpid-ng/rules/config"
)

const (
	// maxSteps bounds the time and the memory that a timeline takes.
	maxSteps = 500_000
	// maxSpan keeps the made-up clock from overflowing.
	maxSpan = 10 * 365 * 24 * time.Hour
)

// Options say whose rules the timelines try.
type Options struct {
	// Config has the rule flags.
	Config *config.Config
	// User is the login name whose own daemon is played. It is empty for the system's.
	User string
}

// A Timeline is a file that has been read without an error.
type Timeline struct {
	file  string
	user  string
	rules *rules.Set
	lines []line
}

// A line is one step of a timeline.
type line struct {
	number int
	// boots is unset for the lines that can set the machine up before its boot.
	boots bool
	play  func(*player)
}

// A Result is what came of a timeline. It is the JSON of acpictl test.
type Result struct {
	File  string  `json:"file"`
	Trace []Entry `json:"trace"`
	// Failure is nil if all expectations have held.
	Failure *Failure `json:"failure,omitempty"`
}

// A Failure is an expectation that has not held.
type Failure struct {
	Line     int    `json:"line"`
	Expected string `json:"expected"`
	Got      string `json:"got"`
}

// Play plays the timeline up to its end or its first failure. There is a problem if it cannot be played that far.
func (t *Timeline) Play() (Result, rules.Problems) {
	p := newPlayer(t.rules, t.user)
	var problems rules.Problems
	for _, l := range t.lines {
		p.playLine(l)
		at := rules.Position{File: t.file, Line: l.number}
		if p.exhausted() {
			cause := fmt.Sprintf("by this line the timeline causes more than the limit of %d steps", maxSteps)
			if rule := p.trace.busiestRule(); rule != "" {
				cause += ", and rule " + rule + " is the busiest"
			}
			problems.Fail(at, cause, "shorten its waits, or split it")
		} else if p.fault != nil {
			problems.Fail(at, "the daemon's record cannot be read back: "+p.fault.Error(), "report this as a fault of acpid-ng")
		}
		if p.failure != nil || problems != nil {
			break
		}
	}
	return Result{File: t.file, Trace: p.trace.entries, Failure: p.failure}, problems
}
