package acpid

import (
	"slices"
	"strings"

	"acpid-ng/internal/text/spelling"
	"acpid-ng/rules/internal/property"
)

// isCommentedOut reports whether a file has its action, or its trigger, only in a comment.
// A line that misspells the key shows that the rule is broken, and not off.
func isCommentedOut(text string, meant map[key]bool) bool {
	inComment := func(isPart func(line) bool) bool { return slices.ContainsFunc(splitLines(uncomment(text)), isPart) }
	lacksAction := !meant[keyAction] && !meant[keyUnit]
	lacksTrigger := !meant[keyOn] && !meant[keyEvent] && !meant[keyWhile]
	return lacksAction && inComment(line.isAction) || lacksTrigger && inComment(line.isTrigger)
}

func uncomment(text string) string {
	var bare strings.Builder
	for whole := range strings.Lines(text) {
		bare.WriteString(strings.TrimLeft(whole, "#;/ \t"))
	}
	return bare.String()
}

// turnsRuleOff picks out a line such as enabled=no, which other tools have.
func turnsRuleOff(name, value string) bool {
	yes, valid := property.ParseBool(strings.Join(words(value), " "))
	return valid && (spelling.Among(name, "enabled enable active") && !yes || spelling.Among(name, "disabled disable") && yes)
}
