package daemonflags

import (
	"regexp"
	"strings"
)

// This file reads a variable as systemd does, which is not quite as a shell would: see
// EnvironmentFile= in systemd.exec(5). A quote that is left open runs to the end.

const (
	// quotedPattern has a group for the text in single quotes, and one for that in double quotes.
	quotedPattern = `'([^']*)'?|"((?:\\.|[^"\\])*)"?`
	// After its first plain character, a value's quotes are plain too.
	assignmentPattern = `(?ms)^[ \t]*(?P<name>[^#;=\s][^=\n]*)=(?P<quoted>(?:[ \t]*(?:` + quotedPattern + `))*)[ \t]*(?P<plain>(?:\\.|[^\\\n])*)`
)

// lookUpVariable returns the last value that an environment file gives to name.
func lookUpVariable(text, name string) (value string, isSet bool) {
	assignment, quoted := regexp.MustCompile(assignmentPattern), regexp.MustCompile(`(?s)`+quotedPattern)
	inDoubleQuotes := strings.NewReplacer("\\\n", "", `\\`, `\`, `\"`, `"`, `\$`, `$`, "\\`", "`")
	inPlainText := strings.NewReplacer("\\\n", "", `\\`, `\`, `\`, "")
	for _, match := range assignment.FindAllStringSubmatch(strings.ReplaceAll(text, "\r", "\n"), -1) {
		if strings.TrimSpace(match[assignment.SubexpIndex("name")]) != name {
			continue
		}
		value, isSet = "", true
		for _, part := range quoted.FindAllStringSubmatch(match[assignment.SubexpIndex("quoted")], -1) {
			value += part[1] + inDoubleQuotes.Replace(part[2])
		}
		value += inPlainText.Replace(match[assignment.SubexpIndex("plain")])
	}
	return value, isSet
}

// splitWords turns a value into arguments, as $NAME does in ExecStart=.
func splitWords(value string) (words []string) {
	var word []byte
	var quote byte
	var inWord, escaped bool
	for _, c := range []byte(value) {
		isBlank := !escaped && quote == 0 && strings.IndexByte(" \t\n\r", c) >= 0
		switch {
		case isBlank:
			if inWord {
				words, word = append(words, string(word)), nil
			}
		case escaped:
			word, escaped = append(word, c), false
		case c == '\\':
			escaped = true
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case c == quote:
			quote = 0
		default:
			word = append(word, c)
		}
		inWord = !isBlank
	}
	if inWord {
		words = append(words, string(word))
	}
	return words
}
