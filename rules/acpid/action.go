package acpid

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"acpid-ng/internal/event"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
)

func (p *parser) setAction(value string) {
	if p.rule.Drop = p.dropsEvents(value); !p.rule.Drop {
		p.action = p.parseCommand(keyAction, trim(value))
	}
}

func (p *parser) parseCommand(k key, source string) task.Step {
	parts, bad := splitEscapes(source)
	if bad != "" {
		p.fail(k, quote(bad)+" is not an escape: an action knows only %e and %%", "write "+quote("%"+bad)+" to pass the % on to the command")
	}
	if len(parts) > 1 {
		p.usesLine = k
	} else if p.usesLine == k {
		p.usesLine = ""
	}
	return task.Step{Op: task.RunShell, Source: source, Command: shell.NewTemplate(parts...)}
}

// splitEscapes turns a command into text and places for the event's line, or
// returns the first % that is neither %e nor %%.
func splitEscapes(command string) (parts []shell.Part, bad string) {
	var text strings.Builder
	for {
		before, after, found := strings.Cut(command, "%")
		text.WriteString(before)
		switch {
		case !found:
			return append(parts, shell.Part{Text: text.String()}), ""
		case strings.HasPrefix(after, "%"):
			text.WriteByte('%')
		case strings.HasPrefix(after, "e"):
			parts = append(parts, shell.Part{Text: text.String()}, shell.Part{Var: rules.WholeText, Split: true})
			text.Reset()
		default:
			_, size := utf8.DecodeRuneInString(after)
			return nil, "%" + after[:size]
		}
		command = after[1:]
	}
}

func (p *parser) reviewCommand(k key, step *task.Step, rule *rules.Rule) {
	if cause, cure := rules.TooLong(step); cause != "" {
		p.fail(k, cause, cure)
		return
	}
	source := step.Source
	unquoted := source
	if i := strings.IndexAny(source, `"'`); i >= 0 {
		unquoted = source[:i]
	}
	switch {
	case source == "":
		p.warn(k, "the action is blank", "give it a command")
	case bareCommand(source) == "sleep":
		p.reportDead(k, rule, "the program sleep only waits, and fails without a time", p.verbCure(k, "suspend"))
	case !changesProgramLookup(&rule.Plan) && !p.triesToDrop(source) && p.reviewVerb(k, source):
	case p.triesToDrop(source), strings.HasPrefix(source, "<") && strings.HasSuffix(withoutComment(source), ">"):
		p.reportDead(k, rule, quote(source)+" is not the drop action, and is no command", "write action="+p.dropAction)
	case strings.ContainsFunc(unquoted, isOddBlank):
		p.mistake(k, "the command holds a no-break space or the like, where the shell does not split words", "type a plain space, or put the text in quotes")
	case textfile.EndsInEscape(textfile.TrimRight(source)):
		p.mistake(k, "a backslash does not continue the command on the next line", "keep it on one line, or move it to a script")
	default:
		p.reviewProgram(k, step, rule)
	}
	p.reviewVariables(k, source, rule)
}

func (p *parser) reviewProgram(k key, step *task.Step, rule *rules.Rule) {
	plan := &rule.Plan
	program, _ := step.Command.Program()
	at := p.at(p.lineOf[k])
	lacksDesktop := !p.forUser && plan.User == "" && len(plan.Env) == 0 && needsDesktop(program) && !strings.Contains(step.Source, "=")
	if lacksDesktop {
		p.warn(k, fmt.Sprintf("%s needs a user's desktop, and the action runs outside any", path.Base(program)), "add user=@active")
	}
	startsAtHome := p.forUser && strings.Contains(program, "/")
	before := len(p.problems)
	if lacksDesktop || !path.IsAbs(program) && (startsAtHome || changesProgramLookup(plan)) {
		p.commands.CheckText(&p.problems, at, step)
	} else {
		p.commands.Check(&p.problems, at, step, task.NoTools)
	}
	switch {
	case len(p.problems) == before:
	case p.plain:
		p.problems[before].Severity = rules.Warning
	case p.failureDoesHarm(rule) && p.commands.HasSyntaxError(step):
		p.problems[before].Severity = rules.Error
	}
}

// reportDead reports a command that can only fail.
func (p *parser) reportDead(k key, rule *rules.Rule, cause, cure string) {
	if p.failureDoesHarm(rule) {
		p.mistake(k, cause, cure)
	} else {
		p.warn(k, cause, cure)
	}
}

// failureDoesHarm reports whether a command that never runs leaves more than a rule that does
// nothing: a veto of every sleep, a dead lid or button, or only one of action= and undo=.
func (p *parser) failureDoesHarm(rule *rules.Rule) bool {
	return slices.Contains(rule.Events, event.SleepRequest) || len(rule.Claims) > 0 || p.has(keyUndo)
}

func needsDesktop(program string) bool {
	return slices.Contains([]string{
		"notify-send", "pactl", "wpctl", "playerctl", "xset", "xrandr", "xdotool", "swaymsg", "gsettings", "zenity",
	}, path.Base(program))
}

// changesProgramLookup reports whether the rule changes where programs are looked for.
func changesProgramLookup(plan *task.Plan) bool {
	return slices.ContainsFunc(plan.Env, func(pair string) bool { return strings.HasPrefix(pair, "PATH=") }) ||
		slices.ContainsFunc(plan.Properties, func(p task.Property) bool { return p.Name == task.WorkingDirectoryProperty })
}
