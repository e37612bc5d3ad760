package ctl

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"acpid-ng/internal/text/textfile"
)

// A language is a kind of file that check can read. It is also a flag's value.
type language string

const (
	acpidRules language = "acpid"
	devdConf   language = "devd"
	apmdConf   language = "apmd"
	pwrActions language = "pwraction"
	pwrEvents  language = "pwrevents"
)

func languages() []language { return []language{acpidRules, devdConf, apmdConf, pwrActions, pwrEvents} }

// flag is the daemon's flag for files of the language.
func (l language) flag() string {
	return map[language]string{
		acpidRules: "confdir", devdConf: "devd-conf", apmdConf: "apmd-conf", pwrActions: "pwr-actions", pwrEvents: "pwr-events",
	}[l]
}

func (l *language) String() string { return string(*l) }
func (l *language) Type() string   { return "language" }

func (l *language) Set(name string) error {
	if !slices.Contains(languages(), language(name)) {
		return errors.New("use one of " + join(languages(), ", "))
	}
	*l = language(name)
	return nil
}

// languageOf tells a path's language from its name, or else from its text.
func languageOf(path string) language {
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
		if l, telling := languageOfLine(strings.TrimSpace(line)); telling {
			return l
		}
	}
	return acpidRules
}

func isDevdFolder(path string) bool {
	return strings.TrimSuffix(filepath.Base(path), ".d") == "devd"
}

func languageOfLine(line string) (l language, telling bool) {
	rest := strings.TrimLeftFunc(line, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.", r)
	})
	word := strings.TrimSuffix(line, rest)
	rest = strings.TrimSpace(rest)
	switch {
	case strings.HasPrefix(line, "//"), strings.HasPrefix(line, "/*"):
		return devdConf, true
	case word == "":
		return "", false
	case strings.HasPrefix(rest, "="):
		return acpidRules, true
	case strings.HasPrefix(rest, ":") && strings.Count(rest, ":") >= 3:
		return pwrActions, true
	case word == "apm_event", word == "apm_battery":
		return apmdConf, true
	case slices.Contains([]string{"options", "attach", "detach", "nomatch", "notify"}, word):
		return devdConf, true
	case word == "class":
		// A class comes before its events, while "event x/y" may be acpid's without its "=".
		return pwrEvents, true
	default:
		return "", false
	}
}
