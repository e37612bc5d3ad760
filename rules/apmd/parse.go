package apmd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/apm"
	"acpid-ng/rules/internal/scan"
)

const (
	eventKeyword       = "apm_event"
	batteryKeyword     = "apm_battery"
	chargingKeyword    = "charging"
	dischargingKeyword = "discharging"
	execKeyword        = "exec"
	rejectKeyword      = "reject"
)

type parser struct {
	cursor   scan.Cursor
	token    token
	problems rules.Problems
	commands rules.CommandChecker
	// failed is set once the current statement has an error.
	failed bool

	lists   []*list
	byEvent [apm.Count]*list
}

// parse returns the lists that hold commands and no error, in file order.
func parse(file, text string) ([]*list, rules.Problems) {
	p := parser{cursor: scan.Start(file, text)}
	for p.advance(); p.token.kind != endOfFile; p.failed = false {
		switch at := p.token.at; {
		case p.accept(eventKeyword):
			p.eventStatement(at)
		case p.accept(batteryKeyword):
			p.batteryStatement(at)
		case !p.accept(";"):
			p.unexpected("apm_event or apm_battery", "start a statement with one of them, or a comment with #", eventKeyword, batteryKeyword)
		}
		for p.failed && !p.atTopLevel() {
			p.advance()
		}
	}
	leftOut := func(l *list) bool { return len(l.steps) == 0 || l.broken }
	for _, l := range p.lists {
		if !leftOut(l) {
			p.review(l)
		}
	}
	return slices.DeleteFunc(p.lists, leftOut), p.problems
}

func (p *parser) advance() { p.token = nextToken(&p.cursor) }

func (p *parser) accept(text string) bool {
	found := p.token.is(text)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) atTopLevel() bool {
	return p.token.kind == endOfFile || p.token.is(eventKeyword) || p.token.is(batteryKeyword)
}

func (p *parser) fail(at rules.Position, cause, cure string) {
	p.problems.Fail(at, cause, cure)
	p.failed = true
}

// unexpected reports the current token, which may be a slip for a keyword.
func (p *parser) unexpected(wanted, cure string, keywords ...string) {
	cause := "expected " + wanted + ", found " + p.token.String()
	switch {
	case p.token.kind == unclosedQuote:
		cause, cure = "this quote is never closed", `end the command with "`
	case strings.HasPrefix(p.token.text, "//"), strings.HasPrefix(p.token.text, "/*"):
		cure = "start comments with #"
	}
	if p.token.isWord() {
		cure = spelling.Suggest(p.token.text, keywords, cure)
	}
	p.fail(p.token.at, cause, cure)
}

func (p *parser) eventStatement(at rules.Position) {
	events := p.eventNames()
	steps := p.block(slices.ContainsFunc(events, apm.Event.IsRequest))
	if !p.failed && !slices.ContainsFunc(events, happensOnLinux) {
		p.problems.Warn(at, "nothing on Linux causes "+events[0].String(), "fire it with acpictl inject --apm, or use another event")
	}
	for _, e := range events {
		if p.byEvent[e] == nil {
			p.byEvent[e] = &list{at: at, event: e}
			p.lists = append(p.lists, p.byEvent[e])
		}
		p.byEvent[e].steps = append(p.byEvent[e].steps, steps...)
		p.byEvent[e].broken = p.byEvent[e].broken || p.failed
	}
}

func happensOnLinux(e apm.Event) bool {
	return e != apm.NoEvent && e != apm.CriticalSuspend && e != apm.CriticalResume
}

// eventNames reads on past a bad name, so that all the statement's events are marked broken.
func (p *parser) eventNames() (events []apm.Event) {
	for p.token.isWord() && !p.atTopLevel() {
		if e, known := apm.Parse(p.token.text); !known {
			cause, cure := unknownEvent(p.token.text)
			p.fail(p.token.at, cause, cure)
		} else if !slices.Contains(events, e) {
			events = append(events, e)
		}
		p.advance()
		if _, another := apm.Parse(p.token.text); another && p.token.isWord() {
			p.problems.Warn(p.token.at, "a comma is missing before "+p.token.String(), "add it")
		} else if !p.accept(",") || p.token.is("{") {
			return events
		}
	}
	p.unexpected("an event name", "name one, such as SUSPENDREQ")
	return events
}

func (p *parser) batteryStatement(at rules.Position) {
	l := p.amount()
	if p.failed {
		return
	}
	if l.charging = p.accept(chargingKeyword); !l.charging && !p.accept(dischargingKeyword) {
		p.unexpected("charging or discharging", "add one of them after the level", chargingKeyword, dischargingKeyword)
	}
	steps := p.block(false)
	p.lists = append(p.lists, &list{at: at, level: &l, steps: steps, broken: p.failed})
}

// amount reads a number and its unit, with or without a blank between them.
func (p *parser) amount() (l level) {
	const cure = "write a whole number and % or m, such as 20% or 10m"
	at, unit := p.token.at, strings.TrimLeft(p.token.text, "0123456789")
	n, err := strconv.ParseUint(strings.TrimSuffix(p.token.text, unit), 10, 16)
	if err != nil || !p.token.isWord() {
		p.unexpected("a battery level", cure)
		return l
	}
	if unit == "" {
		p.advance()
		unit = p.token.text
	}
	l.amount, l.minutes = int(n), strings.EqualFold(unit, "m") || strings.EqualFold(unit, "min")
	switch {
	case p.token.kind != bare || !l.minutes && !p.token.is("%"):
		p.fail(at, "the level is not in whole percent or minutes", cure)
	case !l.minutes && l.amount > fullPercent:
		p.fail(at, fmt.Sprintf("a battery never holds %d%%", l.amount), "use a level from 0% to 100%")
	default:
		p.advance()
	}
	return l
}

// block reads commands in braces, unless the statement has failed. It warns of
// reject unless the event is a request.
func (p *parser) block(isRequest bool) (steps []task.Step) {
	open := p.token.at
	if !p.failed && !p.accept("{") {
		p.unexpected("{", "put the commands between { and }")
	}
	for !p.failed && !p.accept("}") {
		switch at := p.token.at; {
		case p.accept(";"):
		case p.accept(rejectKeyword):
			if !isRequest {
				p.problems.Warn(at, "reject does nothing here, since the event is not a request", "remove it")
			}
			steps = append(steps, task.Step{Op: task.Reject, Source: rejectKeyword})
			p.endCommand(at)
		case p.accept(execKeyword):
			steps = p.appendExec(steps)
		case p.atTopLevel():
			p.fail(open, "this { is never closed", "add } after the last command")
		default:
			p.unexpected("exec, reject or }", `write a command as exec "command";`, execKeyword, rejectKeyword)
		}
	}
	return steps
}

func (p *parser) appendExec(steps []task.Step) []task.Step {
	command := p.token
	if command.kind != quoted {
		p.unexpected("a command in double quotes", `put plain " marks around it`)
		return steps
	}
	p.advance()
	switch ended := p.token.is(";") || p.token.is("}"); {
	case !ended && strings.HasSuffix(command.text, `\`):
		p.fail(command.at, `the command ends at \", since apmd.conf has no escapes`, "use single quotes inside it")
	case !ended && strings.Contains(command.text, "\n"):
		p.fail(command.at, fmt.Sprintf("the command runs on to the quote on line %d, and no ; follows", command.at.Line+strings.Count(command.text, "\n")), `end it with ";`)
	case !p.endCommand(command.at):
	case strings.TrimSpace(command.text) == "":
		p.problems.Warn(command.at, "the command is empty", "fill it in, or remove it")
	default:
		source := trimContinuations(command.text)
		step := task.Step{Op: task.RunShell, Source: source, Command: shell.NewTemplate(shell.Part{Text: source})}
		p.failed = p.commands.Check(&p.problems, command.at, &step, task.SleepTools)
		steps = append(steps, step)
	}
	return steps
}

// endCommand forgives a missing semicolon where the command clearly ends.
func (p *parser) endCommand(command rules.Position) bool {
	if p.token.is("}") || p.token.is(execKeyword) || p.token.is(rejectKeyword) {
		p.problems.Warn(command, "no ; follows this command", "add it")
	} else if !p.accept(";") {
		p.unexpected(";", "end the command with it, and use only single quotes inside a command")
	}
	return !p.failed
}
