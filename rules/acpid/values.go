package acpid

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/property"
)

func (p *parser) set(k key, value string) {
	switch k {
	case keyEvent:
		p.setPattern(value)
	case keyAction:
		p.setAction(value)
	case keyUndo:
		p.undo = p.parseCommand(k, value)
	case keyMatch:
		p.addMatch(value)
	case keyProperty:
		p.addProperty(value)
	default:
		if all := words(value); len(all) > 0 {
			p.setWords(k, all)
		} else {
			p.fail(k, string(k)+"= has no value", "give it one, or remove the line")
		}
	}
}

func (p *parser) setWords(k key, words []string) {
	text := strings.Join(words, " ")
	switch k {
	case keyOn:
		p.addEvents(words)
	case keyWhen, keyWhile:
		p.addConditions(k, words)
	case keyBusy:
		p.setBusy(text)
	case keyUser:
		p.setUser(text)
	case keyUnit:
		p.setUnit(text)
	case keyDelay:
		p.rule.Delay = p.duration(k, text)
	case keyDebounce:
		p.rule.Debounce = p.duration(k, text)
	case keyTimeout:
		p.rule.Plan.Timeout = p.duration(k, text)
	case keyInitial:
		p.setInitial(text)
	case keyExclusive:
		p.exclusive = p.yesOrNo(k, text)
	case keyHold:
		p.setHold(text)
	case keyTaps:
		p.setTaps(text)
	case keyRepeat:
		p.setRepeat(text)
	case keyGrab:
		p.trigger.grab = p.yesOrNo(k, text)
	}
}

func (p *parser) refuse(k key, value, cure string) {
	p.fail(k, fmt.Sprintf("%s= cannot be %s", k, quote(value)), cure)
}

func (p *parser) addConditions(k key, words []string) {
	var err *machine.ConditionError
	if p.rule.When, err = machine.ParseConditions(p.rule.When, words); err != nil {
		p.fail(k, err.Cause, err.Cure)
	}
}

func (p *parser) setInitial(text string) {
	p.rule.Initial = rules.InitialNone
	if p.yesOrNo(keyInitial, text) {
		p.rule.Initial = rules.InitialAll
	}
}

func (p *parser) setBusy(text string) {
	policies := []task.Busy{task.BusyQueue, task.BusySkip, task.BusyReplace}
	p.rule.Plan.Busy = task.Busy(strings.ToLower(text))
	if !slices.Contains(policies, p.rule.Plan.Busy) {
		p.refuse(keyBusy, text, spelling.SuggestOrList(text, policies))
	}
}

func (p *parser) setUser(name string) {
	switch {
	case strings.EqualFold(name, string(task.ActiveUser)):
		p.rule.Plan.User = task.ActiveUser
	case property.IsAccountName(name) && name[0] != '@' && name[0] != '$':
		p.rule.Plan.User = task.User(name)
	default:
		p.refuse(keyUser, name, "give one login name, or @active for whoever is at the machine")
	}
}

func (p *parser) setUnit(name string) {
	const longestName = 255
	types := []string{".service", ".target", ".timer", ".socket", ".path", ".mount", ".automount", ".swap", ".slice"}
	p.unit = name
	if !slices.Contains(types, path.Ext(name)) {
		p.unit += ".service"
	}
	stem := strings.TrimSuffix(p.unit, path.Ext(p.unit))
	isForeign := func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune(`:-_.\@`, r) }
	switch {
	case stem == "" || stem[0] == '@' || len(p.unit) > longestName || strings.ContainsFunc(stem, isForeign):
		p.refuse(keyUnit, name, "give the name of one unit, such as backup.service; a command belongs in action=")
	case strings.IndexByte(stem, '@') == len(stem)-1:
		p.refuse(keyUnit, name, "a template cannot start: put an instance after the @")
	case p.unit != name && path.Ext(name) != "":
		if cure := spelling.Suggest(path.Ext(name), types, ""); cure != "" {
			p.warn(keyUnit, fmt.Sprintf("%s is no unit type, so this starts %s", path.Ext(name), p.unit), cure)
		}
	}
}

func (p *parser) addProperty(assignment string) {
	properties, err := property.Parse(unquote(assignment))
	if refusal, refused := errors.AsType[*property.Error](err); refused {
		p.fail(keyProperty, refusal.Cause, spelling.Suggest(refusal.Unknown, property.Names(), refusal.Cure))
		return
	}
	plan := &p.rule.Plan
	for _, setting := range properties {
		if pairs, isList := setting.Value.Value().([]string); isList && setting.Name == property.Environment {
			plan.Env = append(plan.Env, pairs...)
		} else {
			plan.Properties = append(plan.Properties, setting)
		}
	}
}

func (p *parser) yesOrNo(k key, text string) bool {
	value, valid := property.ParseBool(text)
	if !valid {
		p.refuse(k, text, "write yes or no")
	}
	return value
}

func (p *parser) duration(k key, text string) time.Duration {
	d, valid := event.ParseDuration(text)
	if !valid {
		p.refuse(k, text, durationCure(text))
	}
	return d
}

func durationCure(text string) string {
	before, after, hasComma := strings.Cut(text, ",")
	if _, valid := event.ParseDuration(before + "." + after); !hasComma || !valid {
		return "give a time of at most a year, such as 500ms, 1.5s, 2min or 1h 30min"
	}
	cure := "a comma is no decimal point here: write " + before + "." + after
	if decimals := len(after) - len(strings.TrimLeft(after, digits)); decimals == 3 {
		cure += ", or " + before + after + " if it parts thousands"
	}
	return cure
}
