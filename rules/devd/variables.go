package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

// maxActionGrowth bounds what set variables add to one statement's actions, at each event.
const maxActionGrowth = 1 << 20

type fileVariable struct{ file, name string }

// checkActionSize reports whether the statement can load. It needs all files' settings.
func checkActionSize(s *statement, known settings, problems *rules.Problems) bool {
	growth := 0
	for _, action := range s.actions {
		for _, part := range splitVariables(action.text) {
			if growth += len(known[part.Var]); growth > maxActionGrowth {
				problems.Fail(action.at, "variables add more than 1 MiB to this statement's actions", "keep such text in a file")
				return false
			}
		}
	}
	return true
}

// reviewVariables warns where an action takes a variable of the shell for one of devd's, or the reverse.
func (v *reviewer) reviewVariables(r *reach) {
	var own []string
	for _, action := range r.actions {
		if !strings.Contains(action.text, "$") {
			continue
		}
		if own == nil {
			own = variablesOf(r.wordings)
		}
		for _, part := range splitVariables(action.text) {
			_, isSet := v.settings[part.Var]
			switch {
			case part.Var == "":
				v.reviewShellText(action, part.Text, own)
			case isSet || isAlwaysSet(part.Var) || slices.Contains(own, part.Var):
			// An injected line can have any variable, but hardly one in capitals.
			case len(own) > 0 || part.Var == strings.ToUpper(part.Var):
				v.warnOnce(action, part.Var,
					fmt.Sprintf("$%.64s is empty here: devd fills it in, not the shell, and this statement's events have no such variable", part.Var),
					variableCure(part.Var, own))
			}
		}
	}
}

func variableCure(name string, own []string) string {
	before, after, _ := strings.Cut(name, "-")
	if slices.Contains(own, before) {
		return fmt.Sprintf("write $%s''-%.64s, since a name takes in hyphens", before, after)
	}
	cure := fmt.Sprintf("write ${%.64s} for the shell's variable", before)
	if nearest, found := spelling.Nearest(name, own); found && name != strings.ToUpper(name) {
		cure += ", or did you mean $" + nearest + "?"
	}
	return cure
}

// reviewShellText looks for the event's variables in text that devd leaves to the shell.
func (v *reviewer) reviewShellText(action token, text string, own []string) {
	for _, after := range strings.Split(text, "$")[1:] {
		after = strings.TrimPrefix(after, "{")
		name := after[:nameLen(after)]
		if !slices.Contains(own, name) || len(action.text) > longText {
			continue
		}
		// Any other mention of the name may be what sets it.
		if strings.Count(action.text, name) == strings.Count(action.text, "$"+name)+strings.Count(action.text, "${"+name) {
			v.warnOnce(action, name,
				fmt.Sprintf("the shell has no variable %s, and devd fills in nothing within ${...} or $(...), or after $$", name),
				fmt.Sprintf("start the command with v=$%s; and use ${v}", name))
		}
	}
}

func (v *reviewer) warnOnce(action token, name, cause, cure string) {
	if key := (fileVariable{action.at.File, name}); !v.reported[key] {
		v.reported[key] = true
		v.problems.Warn(action.at, cause, cure)
	}
}
