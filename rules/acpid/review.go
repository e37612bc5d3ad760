package acpid

import (
	"fmt"
	"os/user"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

// review looks for lines that are each valid, but together do nothing or not
// what they seem to.
func (p *parser) review(rule *rules.Rule) {
	if rule.While != nil {
		p.reviewWhile(rule)
	} else {
		p.reviewEvents(rule)
	}
	p.reviewKeys(rule)
	if p.exclusive && len(rule.Claims) == 0 {
		p.warn(keyExclusive, "exclusive= does nothing: logind handles none of the rule's events",
			"use it with the lid or a power, sleep, suspend or restart button, or remove it")
	}
	switch {
	case rule.Drop:
		p.reviewDrop()
	case p.has(keyUnit):
		if p.has(keyProperty) {
			p.fail(keyProperty, "property= cannot change an existing unit", "set it in the unit's own file, or use action=")
		}
		p.reviewUser(rule.Plan.User)
	default:
		p.reviewCommand(keyAction, &p.action, rule)
		p.reviewUser(rule.Plan.User)
	}
}

func (p *parser) reviewEvents(rule *rules.Rule) {
	p.reviewLine(rule)
	p.reviewMatches(rule)
	p.reviewConditions(rule)
	p.reviewWaits(rule)
	if rule.Initial == rules.InitialAll && !slices.ContainsFunc(rule.Events, reportsBootState) {
		p.warn(keyInitial, "initial= does nothing: none of the rule's events tells of a state found at boot",
			"use it with the ac, lid, dock, tablet or jack events or a battery threshold, or remove it")
	}
}

// reviewLine checks event= and %e against the lines of the rule's events.
func (p *parser) reviewLine(rule *rules.Rule) {
	if p.pattern != nil && !p.reviewKernelSpelling() && !p.reviewPattern(p.lineOf[keyEvent], p.pattern.String(), p.pattern.Pattern) && len(p.pattern.events) == 0 {
		p.reviewUnmatchedPattern()
	}
	if !p.has(keyOn) || slices.Contains(rule.Events, event.ACPIOther) {
		return
	}
	haveLines := slices.ContainsFunc(rule.Events, hasLine)
	if p.usesLine != "" && !haveLines && !rule.Drop {
		p.fail(keyAction, "%e is empty: the rule's events come without an acpid line", "use $ACPID_EVENT and the $ACPID_FIELD_ variables")
	}
	const cure = "on= and event= must both fit: remove one, or narrow on= with match="
	switch {
	case p.pattern == nil:
	case !haveLines:
		p.warn(keyEvent, "the events of on= come without an acpid line for event= to test", cure)
	case len(p.pattern.events) > 0 && !slices.ContainsFunc(rule.Events, func(name event.Name) bool { return slices.Contains(p.pattern.events, name) }):
		p.warn(keyEvent, "the pattern fits the lines of other events than those of on=", cure)
	}
}

func hasLine(name event.Name) bool {
	kind, _ := event.Lookup(name)
	return kind.Line != ""
}

func hasField(name event.Name, field string) bool {
	return slices.Contains(event.KindOf(name).Fields, field)
}

// fields lists, sorted, the fields that any of the rule's events may have.
func (p *parser) fields(rule *rules.Rule) []string {
	if rule.While != nil {
		return stateFields
	}
	names := rule.Events
	if !p.has(keyOn) {
		// A line has only its own words as fields: the battery level comes later, by name.
		// A key's line has those of its device too.
		names = []event.Name{event.ACPIOther}
		if i := slices.IndexFunc(rule.Events, event.Name.IsKey); i >= 0 {
			names = rule.Events[i : i+1]
		}
	}
	var fields []string
	for _, name := range names {
		fields = append(fields, event.KindOf(name).Fields...)
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}

func (p *parser) fieldCure(fields []string) string {
	switch {
	case !p.has(keyOn) && !p.has(keyWhile):
		return "use on= to get an event's other fields, or one of " + strings.Join(fields, ", ")
	case len(fields) == 0:
		return "remove it: they have no fields"
	default:
		return "use one of " + strings.Join(fields, ", ")
	}
}

func (p *parser) reviewMatches(rule *rules.Rule) {
	if len(p.trigger.fields) == 0 {
		return
	}
	fields := append(p.fields(rule), event.FieldDevice)
	for _, test := range p.trigger.fields {
		if !slices.Contains(fields, test.field) {
			fields = slices.DeleteFunc(fields, isGestureField)
			p.failAt(test.line, "the rule's events have no field "+quote(test.field), spelling.Suggest(test.field, fields, p.fieldCure(fields)))
			return
		}
		for _, name := range p.namedEvents {
			if test.neverPasses(name) {
				p.warnAt(test.line, fmt.Sprintf("%s has no field %s, so it never runs this rule", name.Public(), test.field), "give that event a rule of its own")
				break
			}
		}
	}
	p.reviewFieldPatterns(rule.Events)
}

// impossibleAfter returns the first of conditions that cannot hold after the named event.
func impossibleAfter(name event.Name, conditions []machine.Condition) (machine.Condition, bool) {
	if name == event.BatteryBelow {
		name = event.ACOffline
	}
	for _, c := range conditions {
		// A feed's event may be about one display of several.
		if c.Source().Feed == event.NoFeed && !machine.After(machine.Plain().Assuming(c), &event.Event{Name: name}).Holds(c) {
			return c, true
		}
	}
	return "", false
}

func reportsBootState(name event.Name) bool {
	_, setsCondition := impossibleAfter(name, machine.Conditions())
	return setsCondition || name == event.BatteryAbove || name.OfJack()
}

func (p *parser) reviewConditions(rule *rules.Rule) {
	if len(rule.When) == 0 || len(rule.Events) == 0 {
		return
	}
	var condition machine.Condition
	for _, name := range slices.Backward(rule.Events) {
		var never bool
		if condition, never = impossibleAfter(name, rule.When); !never {
			return
		}
	}
	p.warn(keyWhen, fmt.Sprintf("the rule never runs: at %s the state is %s, not %s", rule.Events[0], condition.Opposite(), condition),
		"when= tests the state after the event: remove "+string(condition))
}

func (p *parser) reviewWaits(rule *rules.Rule) {
	k := keyDelay
	if rule.Delay == 0 {
		k = keyDebounce
	}
	if rule.Delay == 0 && rule.Debounce == 0 {
		return
	}
	for _, name := range [...]event.Name{event.SleepRequest, event.SleepPrepare} {
		cause := fmt.Sprintf("%s= cannot hold up a sleep, so the action would come too late for %s", k, name)
		if slices.Contains(p.namedEvents, name) {
			p.fail(k, cause, "remove it; the action itself may wait")
		} else if slices.Contains(rule.Events, name) {
			p.warn(k, cause, "narrow on= so that it leaves that event out")
		}
	}
}

// reviewUser only warns: the account may come from a directory service, or be made later.
func (p *parser) reviewUser(account task.User) {
	if account == "" || account == task.ActiveUser {
		return
	}
	name := string(account)
	known, asked := p.knownUsers[name]
	if !asked {
		_, err := user.Lookup(name)
		known = err == nil
		p.knownUsers[name] = known
	}
	if !known {
		p.warn(keyUser, "there is no local user "+quote(name), spelling.Suggest(name, []task.User{task.ActiveUser}, "correct the name, or create the account"))
	}
}
