package acpid

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

const (
	// maxErrors ends the reading of a file that is plainly no rule.
	maxErrors = 20
	// maxProblems is far more than are shown. Past it, no more warnings are gathered.
	maxProblems = 1000
)

// A loadState holds what the files of one load share.
type loadState struct {
	dropAction string
	forUser    bool
	samples    []sample
	patterns   map[string]*linePattern
	classCures map[string]string
	knownUsers map[string]bool
	commands   rules.CommandChecker
}

func newLoadState(dropAction string) *loadState {
	return &loadState{
		dropAction: dropAction, samples: samples(),
		patterns: map[string]*linePattern{}, classCures: map[string]string{}, knownUsers: map[string]bool{},
	}
}

// A parser builds the rule of one file.
type parser struct {
	*loadState
	path string
	// classic is set if acpid itself would load the file.
	classic bool
	// plain is set if it uses none of our keys. It then runs as under acpid, mistakes and all.
	plain bool
	// onEvents is set if the file has an on= or event= line.
	onEvents bool
	// byName is set if it has an on= line.
	byName bool
	// meantOff is set if the rule was plainly turned off, though perhaps with an error.
	meantOff bool
	problems rules.Problems
	errors   int
	// lineOf and valueOf tell where each key was last given, and as what.
	lineOf  map[key]int
	valueOf map[key]string

	rule    rules.Rule
	trigger trigger
	pattern *linePattern
	// namedEvents lists the events that on= names without a *.
	namedEvents  []event.Name
	action, undo task.Step
	// usesLine is the key of a command that has %e, if any.
	usesLine  key
	unit      string
	exclusive bool
}

func (s *loadState) newParser(path string) *parser {
	return &parser{loadState: s, path: path, lineOf: map[key]int{}, valueOf: map[key]string{}}
}

// parse returns a file's rule, or nil if it has an error, holds only comments or is turned off.
func (s *loadState) parse(path, text string) (*rules.Rule, rules.Problems) {
	lines := splitLines(text)
	p := s.newParser(path)
	p.classic = acpidLoads(lines)
	if isReadme(filepath.Base(path)) && !p.classic && !gives(lines, keyOn) && !gives(lines, keyWhile) {
		return nil, nil
	}
	meant := s.meantKeys(lines)
	p.plain, p.meantOff = !hasOurs(meant), isCommentedOut(text, meant)
	onlyRemarks := !slices.ContainsFunc(lines, func(l line) bool { return !l.isRemark() })
	if onlyRemarks || p.meantOff && !slices.ContainsFunc(lines, line.isUnknown) {
		return nil, nil
	}
	p.byName = gives(lines, keyOn)
	p.onEvents = p.byName || gives(lines, keyEvent)
	if p.refuseOtherThanOneRule(lines) {
		return nil, p.problems
	}
	p.parseLines(lines)
	var rule *rules.Rule
	if p.errors == 0 {
		if rule = p.build(lines); !p.forUser || !p.refuseWhatNeedsRoot(rule) {
			p.review(rule)
		}
	}
	slices.SortStableFunc(p.problems, func(a, b rules.Problem) int { return cmp.Compare(a.Line, b.Line) })
	if p.problems.Failed() {
		p.problems[0].TurnsOff = p.meantOff
		return nil, p.problems
	}
	return rule, p.problems
}

func gives(lines []line, k key) bool {
	return slices.ContainsFunc(lines, func(l line) bool { return l.key == k && l.hasEquals })
}

func (p *parser) at(line int) rules.Position { return rules.Position{File: p.path, Line: line} }

func (p *parser) has(k key) bool { return p.lineOf[k] != 0 }

func (p *parser) failAt(line int, cause, cure string) {
	p.errors++
	p.problems.Fail(p.at(line), cause, cure)
}

func (p *parser) warnAt(line int, cause, cure string) {
	if len(p.problems) < maxProblems {
		p.problems.Warn(p.at(line), cause, cure)
	}
}

// mistakeAt reports a line with which the rule would do what its writer cannot have meant.
func (p *parser) mistakeAt(line int, cause, cure string) {
	if p.plain {
		p.warnAt(line, cause, cure)
	} else {
		p.failAt(line, cause, cure)
	}
}

// fail, warn and mistake report a problem on the last line that gave the key.
func (p *parser) fail(k key, cause, cure string)    { p.failAt(p.lineOf[k], cause, cure) }
func (p *parser) warn(k key, cause, cure string)    { p.warnAt(p.lineOf[k], cause, cure) }
func (p *parser) mistake(k key, cause, cure string) { p.mistakeAt(p.lineOf[k], cause, cure) }

// parseLines takes the unknown lines last, since what they look like depends on the rule's events.
func (p *parser) parseLines(lines []line) {
	for _, l := range lines {
		if l.setsKey() && p.errors < maxErrors {
			p.parseLine(l)
		}
	}
	p.reportUnknownLines(lines)
	if p.errors < maxErrors {
		p.requireParts(lines)
	}
}

func (p *parser) parseLine(l line) {
	if p.onEvents && (l.key == keyWhile || l.key == keyUndo) {
		p.refuseStateKey(l)
		return
	}
	value := trim(l.value)
	if l.key == keyEvent || l.key == keyAction {
		switch {
		case p.classic && !l.adjacent:
			p.mistakeAt(l.number, fmt.Sprintf("the line is ignored: the file has another %s= without a blank before the =", l.key), "remove one of the two")
			return
		case p.classic && l.value != "":
			value = l.value
		case value == "":
			p.warnAt(l.number, fmt.Sprintf("%s= has no value, so the line is ignored", l.key), "give it one, or remove the line")
			return
		}
	}
	p.noteRepeat(l, value)
	p.set(l.key, value)
}

// noteRepeat records where a key is given, and reports a line that replaces an earlier one.
func (p *parser) noteRepeat(l line, value string) {
	earlier, earlierValue := p.lineOf[l.key], p.valueOf[l.key]
	p.lineOf[l.key], p.valueOf[l.key] = l.number, value
	if earlier == 0 || l.key.addsUp() {
		return
	}
	cause := fmt.Sprintf("this %s= replaces the one on line %d", l.key, earlier)
	switch {
	case value == earlierValue:
		p.warn(l.key, fmt.Sprintf("this %s= repeats the one on line %d", l.key, earlier), "remove one of the two")
	case l.key == keyAction || l.key == keyUndo:
		p.mistake(l.key, cause, "a file holds one rule: join the commands on one line with ; or &&, or give each a file of its own")
	case l.key == keyEvent || l.key == keyUnit:
		p.mistake(l.key, cause, "a file holds one rule: give each event and its action a file of their own")
	default:
		p.mistake(l.key, cause, "remove one of the two")
	}
}

func (p *parser) requireParts(lines []line) {
	firstLine := lines[0].number
	if !p.has(keyEvent) && !p.has(keyOn) && !p.has(keyWhile) {
		p.failAt(firstLine, "the rule is incomplete: it has no event= or on=", "add a line such as on=lid.close, or while=lid-closed for a state")
	}
	switch {
	case !p.has(keyAction) && !p.has(keyUnit):
		p.failAt(firstLine, "the rule is incomplete: it has no action= or unit=", "add the command to run; action=true does nothing")
		p.meantOff = p.meantOff || gives(lines, keyAction)
	case p.has(keyAction) && p.has(keyUnit):
		p.fail(keyUnit, "the rule has both action= and unit=", "keep one, or make two rules")
	}
}

func (p *parser) build(lines []line) *rules.Rule {
	// Copies, so that a loaded rule does not keep the parser alive.
	rule, trigger := p.rule, p.trigger
	rule.Name = filepath.Base(p.path)
	rule.Position = p.at(cmp.Or(p.lineOf[keyOn], p.lineOf[keyEvent], p.lineOf[keyWhile]))
	rule.Trigger = &trigger
	if p.pattern != nil {
		trigger.pattern, rule.Events = p.pattern.Pattern, p.pattern.events
	}
	if p.has(keyOn) {
		rule.Thresholds = trigger.thresholds
		rule.Events = trigger.events()
		rule.Bindings = trigger.bindings(rule.Name)
	}
	trigger.drops = rule.Drop
	switch {
	case p.has(keyUnit):
		rule.Plan.Steps = []task.Step{{Op: task.StartUnit, Source: "start " + p.unit, Unit: p.unit}}
	case !rule.Drop:
		rule.Plan.Steps = []task.Step{p.action}
	}
	p.spareChargingBattery(&rule)
	if p.has(keyWhile) {
		rule.Events = lidEvents(rule.When)
		p.buildWhile(&rule, lines)
	}
	rule.Claims = p.claims(&rule)
	return &rule
}
