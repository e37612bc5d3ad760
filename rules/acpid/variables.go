package acpid

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

const (
	variablePrefix = "ACPID_"
	fieldPrefix    = variablePrefix + "FIELD_"
	lineVariable   = variablePrefix + "LINE"
)

var (
	// variableUse fits the use of one of our variables. Its groups are a slash before it, its name without
	// braces, its name within them, what it falls back on, and a path that goes on after it.
	variableUse = sync.OnceValue(func() *regexp.Regexp {
		const name = `(` + variablePrefix + `\w+)`
		return regexp.MustCompile(`(/"?)?\$(?:` + name + `|\{` + name + `(:?\?|:?[-=+][^}])?[^}$]*\}?)("?/(?:\D|$))?`)
	})
	// branch fits the start of a test, after which a use may be for some events only.
	branch = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^|[\s;&|(])(case|if|test|\[)\s`) })
)

// A use is one kind of place in which a command has one of our variables.
type use struct {
	name string
	// guarded is set if the command has a default for it, or stops without it.
	guarded, inPath bool
}

// usesIn lists the uses of the variables that a command does not set itself, without repeats.
func usesIn(source string) (uses []use) {
	own, seen := assignedIn(source), map[use]bool{}
	for _, found := range variableUse().FindAllStringSubmatch(source, -1) {
		u := use{name: found[2] + found[3], guarded: found[4] != "", inPath: found[1] != "" || found[5] != ""}
		if !own[u.name] && !seen[u] {
			seen[u] = true
			uses = append(uses, u)
		}
	}
	return uses
}

// reviewVariables reports the variables in a command that would be empty, though its writer counts on them.
func (p *parser) reviewVariables(k key, source string, rule *rules.Rule) {
	if !strings.Contains(source, variablePrefix) {
		return
	}
	var fieldVariables []string
	for _, field := range p.fields(rule) {
		fieldVariables = append(fieldVariables, fieldPrefix+strings.ToUpper(field))
	}
	all := append([]string{"ACPID_EVENT", "ACPID_DEVICE", lineVariable, "ACPID_RULE", "ACPID_INJECTED"}, fieldVariables...)
	branches, cure := branch().MatchString(source), p.fieldCure(fieldVariables)
	for _, u := range usesIn(source) {
		switch {
		case p.errors >= maxErrors || len(p.problems) >= maxProblems:
			return
		case !slices.Contains(all, u.name):
			p.reportUnsetVariable(k, u, all, cure)
		case u.inPath && !u.guarded && !branches:
			p.reviewPathVariable(k, u.name, rule)
		}
	}
}

func (p *parser) reportUnsetVariable(k key, u use, all []string, cure string) {
	if meant, found := meantVariable(u.name, all); found {
		cure = "did you mean " + meant + "?"
	} else if !strings.HasPrefix(u.name, fieldPrefix) {
		return // It may come from the machine's environment.
	}
	cause := "the rule's events do not set " + quote(u.name)
	if u.guarded {
		p.warn(k, cause, cure)
	} else {
		p.mistake(k, cause, cure)
	}
}

// assignedIn returns the variables that a command sets itself.
func assignedIn(source string) map[string]bool {
	own := map[string]bool{}
	for _, word := range strings.FieldsFunc(source, func(r rune) bool { return strings.ContainsRune(" \t;&|(", r) }) {
		if name, _, assigns := strings.Cut(word, "="); assigns {
			own[name] = true
		}
	}
	return own
}

// meantVariable compares without the prefix, which would make all the names alike.
func meantVariable(name string, all []string) (meant string, found bool) {
	short := strings.TrimPrefix(name, variablePrefix)
	if slices.Contains(all, fieldPrefix+short) {
		return fieldPrefix + short, true
	}
	candidates := make([]string, len(all))
	for i, candidate := range all {
		candidates[i] = strings.TrimPrefix(candidate, variablePrefix)
	}
	meant, found = spelling.Nearest(short, candidates)
	return variablePrefix + meant, found
}

// reviewPathVariable reports a variable that is empty for one of the rule's events. An empty
// word in a message may be meant, but in a path it names the folder above.
func (p *parser) reviewPathVariable(k key, variable string, rule *rules.Rule) {
	var names []event.Name
	switch {
	case p.byName:
		names = rule.Events
	case rule.While != nil && variable == lineVariable:
		names = []event.Name{event.StateBegin}
	}
	i := slices.IndexFunc(names, func(name event.Name) bool { return leavesEmpty(name, variable) && p.canPassMatches(name) })
	if i >= 0 {
		p.mistake(k, fmt.Sprintf("%s does not set %s, so the path would lack that part", names[i].Public(), variable),
			"give that event a rule of its own, or write ${"+variable+":?} to stop the command there")
	}
}

func leavesEmpty(name event.Name, variable string) bool {
	if field, isField := strings.CutPrefix(variable, fieldPrefix); isField {
		return !hasField(name, strings.ToLower(field))
	}
	return variable == lineVariable && !hasLine(name) && name != event.ACPIOther
}

// canPassMatches is false for an event that lacks a field of match=.
func (p *parser) canPassMatches(name event.Name) bool {
	return !slices.ContainsFunc(p.trigger.fields, func(test fieldTest) bool { return test.neverPasses(name) })
}
