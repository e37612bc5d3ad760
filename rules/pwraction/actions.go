package pwraction

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/forecast"
)

// maxReviewed is how many events of one line can get a warning.
// Finding a column takes time in proportion to the line, which may be huge.
// It also bounds a file's warnings about events, whose cures search all names.
const maxReviewed = 100

// maxEffort bounds the names that a file's patterns are tried on, together with
// what repeat counts add to those patterns.
const maxEffort = 2_000_000

type actionParser struct {
	file     string
	commands rules.CommandChecker
	words    *vocabulary
	problems rules.Problems
	labels   map[string]int // the line of each
	// firstMatch is nil in a file with no ~, which spares every line the work.
	firstMatch map[*symbol]int
	// unknownEvents is the last line whose events could not be read, or 0. No ~ can be worked out after it.
	unknownEvents int
	line          logicalLine
	// following is the logical line after line.
	following string
	// effort and eventWarnings count towards their bounds.
	effort, eventWarnings int
}

func parseActions(file, text string, words *vocabulary) ([]*rules.Rule, rules.Problems) {
	p := actionParser{file: file, words: words, labels: map[string]int{}}
	if strings.Contains(text, matchedEarlier) {
		p.firstMatch = map[*symbol]int{}
	}
	var parsed []*rules.Rule
	lines := logicalLines(text)
	for i, line := range lines {
		p.line, p.following = line, ""
		if i+1 < len(lines) {
			p.following = lines[i+1].text
		}
		if rule, ok := p.rule(); ok {
			parsed = append(parsed, rule)
		} else if p.effort > maxEffort {
			break
		}
	}
	return parsed, p.problems
}

func (p *actionParser) at(where field) rules.Position {
	following, _ := slices.BinarySearch(p.line.starts, where.offset+1)
	before := p.line.text[p.line.starts[following-1]:where.offset]
	return rules.Position{File: p.file, Line: p.line.number + following - 1, Column: utf8.RuneCountInString(before) + 1}
}

// check returns true if f is nil, and otherwise reports f as an error.
func (p *actionParser) check(where field, f *fault) bool {
	if f != nil {
		p.problems.Fail(p.at(where), f.cause, f.cure)
	}
	return f == nil
}

func (p *actionParser) rule() (*rules.Rule, bool) {
	a, f := p.split()
	var t *trigger
	ok := p.check(newField(p.line.text, 0), f)
	if ok {
		t, ok = p.trigger(&a)
	}
	if !ok {
		if a.events.text != "" {
			p.unknownEvents = p.line.number
		}
		return nil, false
	}
	// Even if the rest of the line is faulty, a later !~ must not take its events.
	if p.firstMatch != nil {
		t.recordMatches()
	}
	rule := &rules.Rule{Name: a.label.text, Position: rules.Position{File: p.file, Line: p.line.number}, Trigger: t}
	if !p.checkContinuations() {
		return nil, false
	}
	rule.Plan, ok = p.plan(&a)
	if !ok {
		return nil, false
	}
	p.words.subscribe(rule, t)
	p.checkChildSignal(&a, t, rule.Plan.Steps)
	p.labels[rule.Name] = p.line.number
	return rule, true
}

func (p *actionParser) split() (action, *fault) {
	a, whole := splitAction(p.line.text)
	switch label := a.label.text; {
	case !whole && strings.HasPrefix(trim(p.line.text), "!"):
		return a, &fault{"this command belongs to no action", "end the line before it with a backslash"}
	case !whole:
		return a, &fault{"the line does not have four fields", "write label:events:attributes:command, with all three colons"}
	case label == "":
		return a, &fault{"the action has no label", "put a name before the first colon"}
	case hasBlank(label):
		return a, &fault{"the label " + quote(label) + " holds a blank", "use - or _ instead"}
	case p.labels[label] > 0:
		return a, &fault{fmt.Sprintf("line %d already has the label %s", p.labels[label], quote(label)), "give each action its own"}
	}
	return a, nil
}

func (p *actionParser) trigger(a *action) (*trigger, bool) {
	t := &trigger{label: a.label.text, line: p.line.number, words: p.words, firstMatch: p.firstMatch}
	for _, item := range a.events.items() {
		parsed, f := parsePattern(item.text)
		if !p.check(item, f) {
			return nil, false
		}
		if p.effort += p.words.countCandidates(&parsed) + forecast.Growth(item.text); p.effort > maxEffort {
			return nil, p.check(item, &fault{
				"the patterns up to here are too much work, so this line and all after it are left out",
				"name events in full, and use fewer regular expressions and smaller repeat counts",
			})
		}
		if !p.check(item, t.findIdleNegation(&parsed)) || !p.check(item, p.findUnknownEarlier(&parsed)) {
			return nil, false
		}
		t.patterns = append(t.patterns, parsed)
		if len(t.patterns) > maxReviewed || p.eventWarnings == maxReviewed {
			continue
		}
		if f := t.review(&parsed); f != nil {
			p.eventWarnings++
			p.problems.Warn(p.at(item), f.cause, f.cure)
		}
	}
	if len(t.patterns) == 0 {
		return nil, p.check(a.events, &fault{"the action names no event", "put one in the second field, such as signal/PWR"})
	}
	return t, true
}

func (p *actionParser) findUnknownEarlier(parsed *pattern) *fault {
	if p.unknownEvents == 0 || parsed.class.word != matchedEarlier && parsed.kind.word != matchedEarlier {
		return nil
	}
	return &fault{fmt.Sprintf("~ depends on the events of line %d, which has an error", p.unknownEvents), "correct that line"}
}

func (p *actionParser) plan(a *action) (task.Plan, bool) {
	var attrs attributes
	for _, item := range a.attributes.items() {
		if !p.check(item, attrs.set(item.text)) {
			return task.Plan{}, false
		}
	}
	if pipeline, isShell := strings.CutPrefix(a.command.text, "!"); isShell && trim(pipeline) != "" {
		plan := pipelinePlan(a.label.text, trim(pipeline), &attrs)
		if isWrapped(p.following) {
			return plan, p.check(a.command, &fault{"the next line looks like the rest of this command", "end this line with a backslash"})
		}
		failed := p.commands.Check(&p.problems, p.at(a.command), &plan.Steps[0], plan.Tools)
		return plan, !failed
	}
	if attrs.scheduling != nil {
		p.problems.Warn(p.at(a.attributes), "sched= does nothing without a ! command", "remove it, or use the sched command")
	}
	steps, f := parseBuiltin(a.command.text)
	return task.Plan{Steps: steps, Queue: &attrs.queueing}, p.check(a.command, f)
}

// isWrapped reports whether a line is indented and is no action.
func isWrapped(line string) bool {
	a, _ := splitAction(line)
	return textfile.BlankLen(line) > 0 && !strings.Contains(a.events.text, "/")
}

// checkChildSignal warns of an action for SIGCHLD, which never comes. The
// customary "wait" does nothing anyway, and gets no warning.
func (p *actionParser) checkChildSignal(a *action, t *trigger, steps []task.Step) {
	child := p.words.find(signalClass, childSignal)
	if len(steps) > 0 && steps[0].Op != task.Nothing && slices.ContainsFunc(t.patterns, func(named pattern) bool {
		return !named.kind.inverted && named.kind.isLiteral() && t.fits(&named, child)
	}) {
		p.problems.Warn(p.at(a.events), "the daemon never reports "+child.String(), "put the work at the end of the command that it should follow")
	}
}

// checkContinuations returns false if a stray backslash joins an action to the line before.
func (p *actionParser) checkContinuations() bool {
	ends := append(slices.Clone(p.line.starts[1:]), len(p.line.text))
	for i, start := range ends[:len(ends)-1] {
		a, whole := splitAction(p.line.text[start:ends[i+1]])
		if className, _, _ := strings.Cut(a.events.text, "/"); whole && !hasBlank(a.label.text) && p.words.classes.byName[className] != nil {
			p.unknownEvents = p.line.number
			return p.check(field{offset: start}, &fault{"this looks like an action, but it continues the line before", "remove the backslash that ends that line"})
		}
	}
	return true
}
