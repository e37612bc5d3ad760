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

// A parser's methods that return a bool have reported an error when it is false.
type parser struct {
	lexer    lexer
	token    token
	problems rules.Problems
	commands rules.CommandChecker

	lists   []*list
	byEvent [apm.Count]*list
	// broken marks the events of statements with errors. Half a list could
	// sleep without its check, or never sleep, so none of it loads.
	broken [apm.Count]bool
}

// parse returns the lists that hold commands and no error, in file order.
func parse(file, text string) ([]*list, rules.Problems) {
	p := parser{lexer: lexer{scan.Start(file, text)}}
	p.advance()
	for p.token.kind != endOfFile {
		if p.statement() {
			continue
		}
		for p.token.kind != endOfFile && !p.atStatement() {
			p.advance()
		}
	}
	return slices.DeleteFunc(p.lists, func(l *list) bool {
		return len(l.steps) == 0 || l.level == nil && p.broken[l.event]
	}), p.problems
}

func (p *parser) advance() { p.token = p.lexer.next() }

func (p *parser) accept(text string) bool {
	found := p.token.is(text)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) atStatement() bool { return p.token.is(eventKeyword) || p.token.is(batteryKeyword) }

func (p *parser) fail(at rules.Position, cause, cure string) bool {
	p.problems.Fail(at, cause, cure)
	return false
}

// unexpected reports the current token, which may be a slip for a keyword.
func (p *parser) unexpected(wanted, cure string, keywords ...string) bool {
	switch nearest, found := spelling.Nearest(p.token.text, keywords); {
	case p.token.kind == unclosedQuote:
		return p.fail(p.token.at, "this quote is never closed", `end the command with "`)
	case found && p.token.isWord():
		cure = "did you mean " + nearest + "?"
	case strings.HasPrefix(p.token.text, "//"), strings.HasPrefix(p.token.text, "/*"):
		cure = "start comments with #"
	}
	return p.fail(p.token.at, "expected "+wanted+", found "+p.token.String(), cure)
}

func (p *parser) statement() bool {
	switch at := p.token.at; {
	case p.accept(eventKeyword):
		return p.eventStatement(at)
	case p.accept(batteryKeyword):
		return p.batteryStatement(at)
	default:
		return p.accept(";") ||
			p.unexpected("apm_event or apm_battery", "start a statement with one of them, or a comment with #", eventKeyword, batteryKeyword)
	}
}

func (p *parser) eventStatement(at rules.Position) bool {
	events, ok := p.eventNames()
	var steps []task.Step
	if ok {
		steps, ok = p.block(slices.ContainsFunc(events, apm.Event.IsRequest))
	}
	if ok && !slices.ContainsFunc(events, happensOnLinux) {
		p.problems.Warn(at, "nothing on Linux causes "+events[0].String(), "fire it with acpictl inject --apm, or use another event")
	}
	for _, e := range events {
		if p.byEvent[e] == nil {
			p.byEvent[e] = &list{at: at, event: e}
			p.lists = append(p.lists, p.byEvent[e])
		}
		p.byEvent[e].steps = append(p.byEvent[e].steps, steps...)
		p.broken[e] = p.broken[e] || !ok
	}
	return ok
}

func happensOnLinux(e apm.Event) bool {
	return e != apm.NoEvent && e != apm.CriticalSuspend && e != apm.CriticalResume
}

// eventNames reads on past a bad name, so that all the statement's events are marked broken.
func (p *parser) eventNames() (events []apm.Event, ok bool) {
	ok = true
	for {
		if !p.token.isWord() || p.atStatement() {
			return events, p.unexpected("an event name", "name one, such as SUSPENDREQ")
		}
		if e, known := apm.Parse(p.token.text); !known {
			cause, cure := unknownEvent(p.token.text)
			ok = p.fail(p.token.at, cause, cure)
		} else if !slices.Contains(events, e) {
			events = append(events, e)
		}
		p.advance()
		if _, another := apm.Parse(p.token.text); another && p.token.isWord() {
			p.problems.Warn(p.token.at, "a comma is missing before "+p.token.String(), "add it")
		} else if !p.accept(",") || p.token.is("{") {
			return events, ok
		}
	}
}

func (p *parser) batteryStatement(at rules.Position) bool {
	var l level
	if !p.amount(&l) {
		return false
	}
	if l.charging = p.accept(chargingKeyword); !l.charging && !p.accept(dischargingKeyword) {
		return p.unexpected("charging or discharging", "add one of them after the level", chargingKeyword, dischargingKeyword)
	}
	steps, ok := p.block(false)
	if ok {
		p.lists = append(p.lists, &list{at: at, level: &l, steps: steps})
	}
	return ok
}

// amount reads a number and its unit, with or without a blank between them.
func (p *parser) amount(l *level) bool {
	const cure = "write a whole number and % or m, such as 20% or 10m"
	at, unit := p.token.at, strings.TrimLeft(p.token.text, "0123456789")
	n, err := strconv.ParseUint(strings.TrimSuffix(p.token.text, unit), 10, 16)
	if err != nil || !p.token.isWord() {
		return p.unexpected("a battery level", cure)
	}
	if unit == "" {
		p.advance()
		unit = p.token.text
	}
	l.amount, l.minutes = int(n), strings.EqualFold(unit, "m") || strings.EqualFold(unit, "min")
	switch {
	case p.token.kind != bare || !l.minutes && !p.token.is("%"):
		return p.fail(at, "the level is not in whole percent or minutes", cure)
	case !l.minutes && l.amount > fullPercent:
		return p.fail(at, fmt.Sprintf("a battery never holds %d%%", l.amount), "use a level from 0% to 100%")
	}
	p.advance()
	return true
}

// block reads commands in braces. It warns of reject unless the event is a request.
func (p *parser) block(isRequest bool) (steps []task.Step, ok bool) {
	open := p.token.at
	if !p.accept("{") {
		return nil, p.unexpected("{", "put the commands between { and }")
	}
	for !p.accept("}") {
		switch at := p.token.at; {
		case p.accept(";"):
		case p.accept(rejectKeyword):
			if !isRequest {
				p.problems.Warn(at, "reject does nothing here, since the event is not a request", "remove it")
			}
			steps = append(steps, task.Step{Op: task.Reject, Source: rejectKeyword})
			if !p.endCommand(at) {
				return nil, false
			}
		case p.accept(execKeyword):
			if steps, ok = p.appendExec(steps); !ok {
				return nil, false
			}
		case p.token.kind == endOfFile || p.atStatement():
			return nil, p.fail(open, "this { is never closed", "add } after the last command")
		default:
			return nil, p.unexpected("exec, reject or }", `write a command as exec "command";`, execKeyword, rejectKeyword)
		}
	}
	return steps, true
}

func (p *parser) appendExec(steps []task.Step) ([]task.Step, bool) {
	command := p.token
	if command.kind != quoted {
		return nil, p.unexpected("a command in double quotes", `put plain " marks around it`)
	}
	p.advance()
	switch ended := p.token.is(";") || p.token.is("}"); {
	case !ended && strings.HasSuffix(command.text, `\`):
		return nil, p.fail(command.at, `the command ends at \", since apmd.conf has no escapes`, "use single quotes inside it")
	case !ended && strings.Contains(command.text, "\n"):
		return nil, p.fail(command.at, fmt.Sprintf("the command runs on to the quote on line %d, and no ; follows", command.at.Line+strings.Count(command.text, "\n")), `end it with ";`)
	case !p.endCommand(command.at):
		return nil, false
	case strings.TrimSpace(command.text) == "":
		p.problems.Warn(command.at, "the command is empty", "fill it in, or remove it")
		return steps, true
	}
	step := task.Step{Op: task.RunShell, Source: command.text, Command: shell.NewTemplate(shell.Part{Text: command.text})}
	p.commands.Check(&p.problems, command.at, &step, task.SleepTools)
	return append(steps, step), true
}

// endCommand forgives a missing semicolon where the command clearly ends.
func (p *parser) endCommand(command rules.Position) bool {
	switch {
	case p.accept(";"):
	case p.token.is("}"), p.token.is(execKeyword), p.token.is(rejectKeyword):
		p.problems.Warn(command, "no ; follows this command", "add it")
	default:
		return p.unexpected(";", "end the command with it, and use only single quotes inside a command")
	}
	return true
}
