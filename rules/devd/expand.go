package devd

import (
	"strings"

	"acpid-ng/internal/text/shell"
)

// actionTemplate makes each variable in a command exactly one word of text.
func actionTemplate(command string) shell.Template {
	return shell.NewTemplate(splitVariables(command)...)
}

// splitVariables cuts text at devd's variables. It turns $$ into $, and leaves
// ${x}, $1 and all of $(...) as they are.
func splitVariables(text string) []shell.Part {
	var parts []shell.Part
	var literal strings.Builder
	endLiteral := func() {
		if literal.Len() > 0 {
			parts = append(parts, shell.Part{Text: literal.String()})
			literal.Reset()
		}
	}
	for {
		before, after, found := strings.Cut(text, "$")
		literal.WriteString(before)
		if !found {
			endLiteral()
			return parts
		}
		size := variableLen(after)
		switch {
		case size > 0:
			endLiteral()
			parts = append(parts, shell.Part{Var: after[:size]})
		case strings.HasPrefix(after, "$"):
			size = 1
			literal.WriteByte('$')
		default:
			size = parenthesesLen(after)
			literal.WriteString("$" + after[:size])
		}
		text = after[size:]
	}
}

// variableLen measures the name that s starts with.
func variableLen(s string) int {
	if s == "" || (!isLetter(s[0]) && strings.IndexByte("_-*", s[0]) < 0) {
		return 0
	}
	return 1 + nameLen(s[1:])
}

// parenthesesLen measures the (...) that s starts with. Like devd, it knows nothing of quotes.
func parenthesesLen(s string) int {
	depth := 0
	for i := range len(s) {
		switch {
		case s[i] == '(':
			depth++
		case depth == 0:
			return i
		case s[i] == ')':
			depth--
			if depth == 0 {
				return i + 1
			}
		}
	}
	return len(s)
}
