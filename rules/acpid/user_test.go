package acpid

import (
	"strings"
	"testing"
)

func TestWhatNeedsRootIsAnErrorInAUsersRule(t *testing.T) {
	// The value is the line of the error, or 0 if the rule has no problem at all.
	for text, line := range map[string]int{
		"on=lid.close|user=@active|action=true":               2,
		"event=button/lid|user=root|action=true":              2,
		"on=key.play|match=device ^pad$|grab=yes|action=true": 3,
		"event=button/mute|action=<drop>":                     2,
		"on=sleep.prepare sleep.request|action=true":          1,
		"on=key.f13|action=true":                              1,
		"on=key.ctrl+alt+f9|action=true":                      1,
		"on=button.power|hold=3s|action=true":                 2,
		"on=key.play|taps=2|action=true":                      2,
		"on=key.brightnessup|repeat=yes|action=true":          2,
		"on=key.volumeup|repeat=yes|action=true":              0,
		"on=key.play|repeat=no|grab=no|action=true":           0,
		"on=sleep.*|action=bin/relative-to-home":              0,
		"while=lid-closed|exclusive=yes|unit=a.service":       0,
	} {
		s := newLoadState("<drop>")
		s.forUser = true
		rule, problems := s.parse("rule", strings.ReplaceAll(text, "|", "\n"))
		if line == 0 && len(problems) == 0 {
			continue
		}
		if rule != nil || len(problems) != 1 || problems[0].Line != line || !strings.Contains(problems[0].Cure, "/etc/acpi/events") {
			t.Errorf("%s: got %v, want an error on line %d", text, problems, line)
		}
	}
}
