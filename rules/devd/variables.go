package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/text/shell"
	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules"
)

// maxActionGrowth bounds what set variables add to one statement's actions, at each event.
const maxActionGrowth = 1 << 20

// checkActionSize needs all files' settings.
func (s *statement) checkActionSize(known settings, problems *rules.Problems) {
	growth := 0
	for _, action := range s.actions {
		for _, part := range splitVariables(action.text) {
			growth += len(known[part.Var])
			if growth > maxActionGrowth {
				problems.Fail(action.at, "variables add more than 1 MiB to this statement's actions", "keep such text in a file")
				s.rule.Refused = true
				return
			}
		}
	}
}

// An emptyVariable is one that an action uses, and that never has a value.
type emptyVariable struct {
	at          rules.Position
	cause, cure string
}

// findEmptyVariable looks for an action that takes a variable of the shell for one of devd's, or the reverse.
func (v *reviewer) findEmptyVariable(r *reach) *emptyVariable {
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
				if empty := findInShellText(action, part.Text, own); empty != nil {
					return empty
				}
			case isSet || isAlwaysSet(part.Var) || slices.Contains(own, part.Var):
			// An injected line can have any variable, but hardly one in capitals.
			case len(own) > 0 || part.Var == strings.ToUpper(part.Var):
				return &emptyVariable{
					action.at,
					fmt.Sprintf("$%.64s is empty here: devd fills it in, not the shell, and this statement's events have no such variable", part.Var),
					variableCure(part.Var, own),
				}
			}
		}
	}
	return nil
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

// findInShellText looks for the event's variables in text that devd leaves to the shell.
func findInShellText(action token, text string, own []string) *emptyVariable {
	for _, after := range strings.Split(text, "$")[1:] {
		after = strings.TrimPrefix(after, "{")
		name := after[:nameLen(after)]
		if slices.Contains(own, name) && !maySet(action.text, name) {
			return &emptyVariable{
				action.at,
				fmt.Sprintf("the shell has no variable %s, and devd fills in nothing within ${...} or $(...), or after $$", name),
				fmt.Sprintf("start the command with v=$%s; and use ${v}", name),
			}
		}
	}
	return nil
}

// maySet reports whether a command may give the shell a variable: by any other
// mention of its name, or by running text that is not seen here.
func maySet(command, name string) bool {
	if len(command) > longText || strings.Count(command, name) > strings.Count(command, "$"+name)+strings.Count(command, "${"+name) {
		return true
	}
	return slices.ContainsFunc(shell.NewOutline(command).Calls, func(call []shell.Word) bool { return spelling.Among(call[0].Text, ". eval") })
}
