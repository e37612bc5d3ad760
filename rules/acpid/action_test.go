package acpid

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/rules"
)

func TestDropAsPeopleTypeIt(t *testing.T) {
	commented := []string{"<drop> # too noisy", "<drop>#100% noise", "<drop>\t# it's loud", " <drop> // noisy"}
	respelt := []string{`"<drop>"`, "'<drop>' # noisy", "<DROP>", "<Drop> # noisy", "< drop >", "<drop>;", "“<drop>”"}
	for _, action := range append(commented, respelt...) {
		if set := loadText(t, onLid+"action="+action); len(set.Problems) > 0 || !set.Books[0].Rules[0].Drop {
			t.Errorf("%q does not drop: %v", action, set.Problems)
		}
	}
	for _, action := range commented {
		wantProblem(t, "event=lid\naction="+action, rules.Warning, "the rule drops events")
	}
	for _, action := range append(respelt, "<drop> too noisy", "<drop", "<dorp> # noisy") {
		wantProblem(t, "event=lid\naction="+action, rules.Warning, "write action=<drop>")
	}
	if mustLoad(t, onLid+"action=true # <drop>").Drop {
		t.Error("a comment drops events")
	}
}

func TestSettingsInPlaceOfCommands(t *testing.T) {
	for action, cure := range map[string]string{
		"drop": "action=<drop>", "Ignore # noisy": "exclusive=yes", "do nothing": "action=true", "suspend": "acpictl power suspend",
		`"Suspend"`: "acpictl power suspend", "<suspend>": "acpictl power suspend", "hibernate now": "acpictl power hibernate",
		"hybrid_sleep": "power hybrid-sleep", "power off": "power poweroff", "Shut-down": "power poweroff", "lock screen": "loginctl lock-sessions",
	} {
		verb, _ := cutWord(strings.Trim(action, `"<>`))
		if new(rules.CommandChecker).Lacks(verb) {
			wantProblem(t, onLid+"action="+action, rules.Warning, cure)
		}
	}
	for _, action := range []string{"sleep", "sleep;", `"sleep"`, "<sleep>", "sleep # now"} {
		wantProblem(t, onLid+"action="+action, rules.Warning, "acpictl power suspend")
		wantProblem(t, "on=sleep.request\naction="+action, rules.Error, "acpictl power suspend")
	}
	wantProblem(t, "while=ac\nundo=Lock"+run, rules.Warning, "write undo=loginctl")

	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "hibernate"), nil, 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", folder)
	if problems := loadText(t, onLid+"action=hibernate").Problems; len(problems) > 0 {
		t.Errorf("an installed program draws %v", problems)
	}
}
