package config

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"acpid-ng/internal/text/textfile"
	"acpid-ng/rules"
)

const (
	acpidRules rules.Language = "acpid"
	devdConf   rules.Language = "devd"
	apmdConf   rules.Language = "apmd"
	pwrActions rules.Language = "pwraction"
	pwrEvents  rules.Language = "pwrevents"
)

// Languages lists what LoadPaths can read a file as: the rule languages, and
// that of the file which names pwraction's events.
func Languages() []rules.Language {
	return []rules.Language{acpidRules, devdConf, apmdConf, pwrActions, pwrEvents}
}

// languageOf tells a path's language from its name, or else from its text.
func languageOf(path string) rules.Language {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	name := filepath.Base(path)
	switch folder := isFolder(path); {
	case folder && isDevdFolder(path):
		return devdConf
	case folder:
		return acpidRules
	case name == "devd.conf", filepath.Ext(name) == ".conf" && isDevdFolder(filepath.Dir(path)):
		return devdConf
	case name == "apmd.conf":
		return apmdConf
	case name == "actions":
		return pwrActions
	case name == "events":
		return pwrEvents
	}
	// The loader will say why a file cannot be read.
	text, _ := textfile.Read(path)
	for line := range strings.Lines(text) {
		if l := languageOfLine(strings.TrimSpace(line)); l != "" {
			return l
		}
	}
	return acpidRules
}

func isDevdFolder(path string) bool {
	return strings.TrimSuffix(filepath.Base(path), ".d") == "devd"
}

// languageOfLine returns "" for a line that does not show its language.
func languageOfLine(line string) rules.Language {
	rest := strings.TrimLeftFunc(line, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.", r)
	})
	word := strings.TrimSuffix(line, rest)
	rest = strings.TrimSpace(rest)
	switch {
	case strings.HasPrefix(line, "//"), strings.HasPrefix(line, "/*"):
		return devdConf
	case word == "":
		return ""
	case strings.HasPrefix(rest, "="):
		return acpidRules
	case strings.HasPrefix(rest, ":") && strings.Count(rest, ":") >= 3:
		return pwrActions
	case word == "apm_event", word == "apm_battery":
		return apmdConf
	case slices.Contains([]string{"options", "attach", "detach", "nomatch", "notify"}, word):
		return devdConf
	case word == "class":
		// A class comes before its events, while "event x/y" may be acpid's without its "=".
		return pwrEvents
	default:
		return ""
	}
}
