// Package apmd is the front end for FreeBSD's apmd.conf: lists of commands
// for APM events and battery levels.
package apmd

import (
	"errors"
	"fmt"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/apm"
)

const language rules.Language = "apmd"

// namePrefix starts the name of every rule.
const namePrefix = "apmd-"

// Load reads an apmd.conf.
func Load(l *rules.Loader, conf rules.Path) *rules.Book {
	lists := rules.Parse(l, conf, func(text string) ([]*list, rules.Problems) { return parse(conf.Name, text) })
	words := vocabulary{standby: standbyEvent(lists)}
	book := &rules.Book{Language: language, Read: words.read}
	uses := map[string]int{}
	for _, list := range lists {
		rule := list.rule(words)
		if uses[rule.Name]++; uses[rule.Name] > 1 {
			rule.Name = fmt.Sprintf("%s-%d", rule.Name, uses[rule.Name])
		}
		if !l.Admit(rule) {
			break
		}
		book.Rules = append(book.Rules, rule)
	}
	return book
}

// CheckEvent returns an error unless name is that of an APM event.
func CheckEvent(name string) error {
	if _, known := apm.Parse(name); known {
		return nil
	}
	cause, cure := unknownEvent(name)
	return errors.New(cause + "; " + cure)
}

func unknownEvent(name string) (cause, cure string) {
	var names []string
	for e := range apm.Count {
		names = append(names, e.String())
	}
	return fmt.Sprintf("%.64q is not an APM event", name), spelling.SuggestOrList(name, names)
}

// A list holds the commands for one event, or for one battery level.
type list struct {
	at    rules.Position
	event apm.Event
	level *level // set for apm_battery, which has no event
	steps []task.Step
	// broken is set if any of its statements has an error. Half a list could
	// sleep without its check, or never sleep, so none of it loads.
	broken bool
}

func (l *list) rule(words vocabulary) *rules.Rule {
	rule := &rules.Rule{
		Position: l.at,
		Plan:     task.Plan{Steps: l.steps, StopOnFailure: true, Tools: task.SleepTools},
	}
	if l.level != nil {
		threshold := l.level.threshold()
		rule.Name, rule.Trigger = l.level.ruleName(), l.level
		rule.Events, rule.Thresholds = []event.Name{threshold.Name()}, []machine.Threshold{threshold}
		if l.level.charging {
			rule.When = []machine.Condition{machine.OnAC}
		}
		return rule
	}
	rule.Name, rule.Trigger = ruleName(l.event), eventTrigger(l.event)
	rule.Events, rule.Thresholds = append(words.causes(l.event), event.MessageAPM), l.event.Thresholds()
	rule.Plan.MustApprove = l.event.IsRequest()
	for _, name := range rule.Events {
		if claim, needed := rules.ClaimFor(name); needed {
			rule.Claims = append(rule.Claims, claim)
		}
	}
	return rule
}

func ruleName(e apm.Event) string { return namePrefix + e.String() }

// standbyEvent picks the one list that decides on a standby.
func standbyEvent(lists []*list) apm.Event {
	has := func(e apm.Event) bool {
		return slices.ContainsFunc(lists, func(l *list) bool { return l.level == nil && l.event == e })
	}
	if has(apm.StandbyRequest) && !has(apm.UserStandby) {
		return apm.StandbyRequest
	}
	return apm.UserStandby
}
