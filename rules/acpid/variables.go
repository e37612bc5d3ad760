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
)

// variableUse fits the use of one of our variables. Its groups are a slash before it, its
// name, the operator that allows for its being unset, and a slash after it.
var variableUse = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(/"?)?\$\{?(` + variablePrefix + `\w+)(:?[-=?+])?(\}?"?/)?`)
})

// reviewVariables reports the first variable in a command that would be empty, though its writer counts on it.
func (p *parser) reviewVariables(k key, source string, rule *rules.Rule) {
	if !strings.Contains(source, variablePrefix) {
		return
	}
	var fieldVariables []string
	for _, field := range p.fields(rule) {
		fieldVariables = append(fieldVariables, fieldPrefix+strings.ToUpper(field))
	}
	all := append([]string{"ACPID_EVENT", "ACPID_DEVICE", "ACPID_LINE", "ACPID_RULE", "ACPID_INJECTED"}, fieldVariables...)
	own := assignedIn(source)
	for _, use := range variableUse().FindAllStringSubmatch(source, -1) {
		name, mayBeUnset, inPath := use[2], use[3] != "", use[1] != "" || use[4] != ""
		if own[name] {
			continue
		}
		if slices.Contains(all, name) {
			if inPath && !mayBeUnset && p.reviewPathVariable(k, name, rule) {
				return
			}
			continue
		}
		cure := p.fieldCure(fieldVariables)
		if meant, found := meantVariable(name, all); found {
			cure = "did you mean " + meant + "?"
		} else if !strings.HasPrefix(name, fieldPrefix) {
			continue // It may come from the machine's environment.
		}
		report := p.mistake
		if mayBeUnset {
			report = p.warn
		}
		report(k, "the rule's events do not set "+quote(name), cure)
		return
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

// reviewPathVariable reports a field that only some of the rule's events have. An empty word
// in a message may be meant, but in a path it names the folder above. It reports whether it did.
func (p *parser) reviewPathVariable(k key, variable string, rule *rules.Rule) bool {
	field, isField := strings.CutPrefix(variable, fieldPrefix)
	i := slices.IndexFunc(rule.Events, func(name event.Name) bool { return !hasField(name, strings.ToLower(field)) && p.canPassMatches(name) })
	if !isField || !p.byName || i < 0 {
		return false
	}
	p.mistake(k, fmt.Sprintf("%s does not set %s, so the path would lack that part", rule.Events[i].Public(), variable),
		"give that event a rule of its own, or write ${"+variable+":?} to stop the command there")
	return true
}

// canPassMatches is false for an event that lacks a field of match=.
func (p *parser) canPassMatches(name event.Name) bool {
	return !slices.ContainsFunc(p.trigger.fields, func(test fieldTest) bool {
		return test.field != event.FieldDevice && !hasField(name, test.field)
	})
}
