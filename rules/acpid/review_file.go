package acpid

import (
	"fmt"
	"regexp"
	"slices"
	"sync"
)

const busyboxCure = `give each line a file of its own: "PWRF power.sh" becomes on=button.power and action=/etc/acpi/power.sh`

// refuseOtherThanOneRule reports a file that as a whole is not one rule.
func (p *parser) refuseOtherThanOneRule(lines []line) (refused bool) {
	if p.classic && p.plain {
		return false
	}
	if isBusyboxFile(lines) {
		p.failAt(lines[0].number, "the file is in the form of busybox's acpid, which is not read here", busyboxCure)
	} else if second, found := secondRule(lines); found {
		p.failAt(second.number, fmt.Sprintf("this %s= begins a second rule, but a file holds one rule", second.key),
			"give each rule a file of its own, or one action would run in place of both")
	}
	return p.errors > 0
}

// busyboxLine fits the lines of acpid.conf, which are a part of an event and a script, and those of acpid.map.
var busyboxLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^((\w+/\w+|[A-Z][A-Z0-9]{1,7}|ac_adapter|battery)\s+[\w./-]+\s*(#.*)?$|"?EV_(KEY|SW)\b)`)
})

func isBusyboxFile(lines []line) bool {
	return !slices.ContainsFunc(lines, func(l line) bool { return l.hasEquals }) &&
		slices.ContainsFunc(lines, func(l line) bool {
			first, _ := cutWord(string(l.key))
			return !key(first).known() && busyboxLine().MatchString(l.text)
		})
}

func (l line) isTrigger() bool { return l.sets(keyOn, keyEvent, keyWhile) }
func (l line) isAction() bool  { return l.sets(keyAction, keyUnit) }

func (l line) sets(names ...key) bool { return slices.Contains(names, l.key) && trim(l.value) != "" }

// secondRule finds the line on which a second rule begins. Triggers that share one action are one rule.
func secondRule(lines []line) (second line, found bool) {
	var triggers, actions []line
	for _, l := range lines {
		if l.isTrigger() {
			triggers = append(triggers, l)
		} else if l.isAction() {
			actions = append(actions, l)
		}
	}
	if len(triggers) == 0 || len(actions) < 2 {
		return line{}, false
	}
	if len(triggers) == 1 {
		return secondBranch(lines, actions[0], actions[1])
	}
	leading, trailing := triggers, actions
	if actions[0].number < triggers[0].number {
		leading, trailing = actions, triggers
	}
	if i := slices.IndexFunc(leading, func(l line) bool { return l.number > trailing[0].number }); i >= 0 {
		last := max(triggers[len(triggers)-1].number, actions[len(actions)-1].number)
		return leading[i], !differOnlyInEvents(lines, leading[0].number, last, len(actions))
	}
	// All triggers stand together. Lines of while=, or on= with event=, narrow one rule.
	listsEvents := triggers[0].key == triggers[1].key && triggers[0].key != keyWhile && triggers[0].setting() != triggers[1].setting()
	return leading[1], listsEvents && slices.ContainsFunc(actions, func(l line) bool { return l.setting() != actions[0].setting() })
}

// secondBranch finds where two actions under one trigger are told apart, as by
// when=docked and when=undocked. Read as one rule, their conditions would add up.
func secondBranch(lines []line, first, second line) (branch line, found bool) {
	narrows := func(l line) bool { return l.sets(keyWhen, keyMatch, keyHold, keyTaps) }
	i := slices.IndexFunc(lines, func(l line) bool { return narrows(l) && first.number < l.number && l.number < second.number })
	if i < 0 {
		return line{}, false
	}
	return lines[i], slices.ContainsFunc(lines, func(l line) bool { return narrows(l) && (l.number < first.number || l.number > second.number) })
}

// differOnlyInEvents reports whether the rules between two line numbers each have
// all the same lines, apart from on=. Read as one, they then do what was meant.
func differOnlyInEvents(lines []line, first, last, actions int) bool {
	count := map[string]int{}
	for _, l := range lines {
		count[l.setting()]++
	}
	return !slices.ContainsFunc(lines, func(l line) bool {
		return first <= l.number && l.number <= last && l.key.known() && l.key != keyOn && count[l.setting()] < actions
	})
}

func (l line) setting() string { return string(l.key) + "=" + trim(l.value) }
