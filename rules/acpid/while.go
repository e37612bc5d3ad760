package acpid

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/rules"
)

// stateFields are the fields that a while= rule's commands may have, sorted.
var stateFields = []string{event.FieldHolds, event.FieldMinutes, event.FieldPercent, event.FieldStatus, event.FieldTemperature, event.FieldUnmet}

// A stateTrigger is a rule's while= lines. The dispatcher follows the state, so no event matches.
type stateTrigger []machine.Condition

func (stateTrigger) Matches(*rules.Reading) bool  { return false }
func (stateTrigger) WhyNot(*rules.Reading) string { return "it runs on a state" }
func (t stateTrigger) String() string             { return "while=" + machine.Join(t) }

// refuseStateKey reports while= or undo= in a rule that runs on events.
func (p *parser) refuseStateKey(l line) {
	cause, cure := "while= takes the place of on= and event=", "remove those, or write when= to limit the event to a state"
	if l.key == keyUndo {
		cause, cure = "undo= needs while=", "write while= in place of on= or event=, or give the opposite event a rule of its own"
	}
	p.failAt(l.number, cause, cure)
}

// buildWhile completes a rule whose plan is ready.
func (p *parser) buildWhile(rule *rules.Rule, lines []line) {
	version := sha256.New()
	for _, l := range lines {
		fmt.Fprintf(version, "%s=%s\n", l.key, trim(l.value))
	}
	rule.While, rule.Trigger = &rules.While{Version: fmt.Sprintf("%.16x", version.Sum(nil))}, stateTrigger(rule.When)

	var steps []task.Step
	if p.has(keyUnit) {
		stop := "systemctl stop -- '" + p.unit + "'"
		if rule.Plan.User != "" {
			stop = "systemctl --user stop -- '" + p.unit + "'"
		}
		steps = append(steps, task.Step{Op: task.RunShell, Source: "stop " + p.unit, Command: shell.NewTemplate(shell.Part{Text: stop})})
	}
	if p.has(keyUndo) {
		steps = append(steps, p.undo)
	}
	if len(steps) > 0 {
		undo := *rule
		undo.Plan.Steps, rule.While.Undo = steps, &undo
	}
}

// lidEvents lists the lid's event that begins the state, for exclusive= and the warning about logind.
func lidEvents(conditions []machine.Condition) []event.Name {
	switch {
	case slices.Contains(conditions, machine.LidClosed):
		return []event.Name{event.LidClose}
	case slices.Contains(conditions, machine.LidOpen):
		return []event.Name{event.LidOpen}
	default:
		return nil
	}
}

func (p *parser) reviewWhile(rule *rules.Rule) {
	for _, misfit := range []struct {
		key  key
		cure string
	}{
		{keyWhen, "put all the conditions in while="},
		{keyMatch, "remove it: a state has no event whose fields it could test"},
		{keyDebounce, "write delay=, which waits until the state has lasted that long"},
	} {
		if p.has(misfit.key) {
			p.fail(misfit.key, string(misfit.key)+"= does not go with while=", misfit.cure)
		}
	}
	if rule.Drop {
		p.fail(keyAction, "a while= rule has no event to drop", "write on= or event=, and the conditions in when=")
	}
	if rule.While.Undo != nil && rule.Plan.Busy == task.BusySkip {
		p.fail(keyBusy, "busy=skip could skip the undoing, or the action after it", "write busy=queue or busy=replace")
	}
	if rule.While.Undo == nil && rule.Initial == rules.InitialAll {
		p.warn(keyInitial, "initial= does nothing: while= runs for a state found at boot anyway, and there is no undo=", "remove it")
	}
	if p.usesLine != "" {
		p.fail(p.usesLine, "%e is empty: a state has no acpid line", "use the $ACPID_FIELD_ variables")
	}
	if p.has(keyUndo) {
		p.reviewCommand(keyUndo, &p.undo, rule)
	}
}
