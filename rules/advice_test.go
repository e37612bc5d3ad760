package rules

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/shell"
	"acpid-ng/internal/task"
)

func TestCheckCommand(t *testing.T) {
	folder := t.TempDir()
	plain, script := filepath.Join(folder, "plain"), filepath.Join(folder, "script")
	write(t, plain, "")
	must(t, os.WriteFile(script, nil, 0o755))
	var checker CommandChecker
	for command, want := range map[string]string{
		script + " a": "", "sh -c x": "", "bin/sh": "", "cd /; x": "", "$X": "", "zzz": "",
		plain:                "not executable",
		plain + " again":     "not executable",
		folder:               "not executable",
		folder + "/absent":   "does not exist",
		plain + "/below":     "does not exist",
		"A=1 absent-program": "PATH",
		`sh "a`:              "never closes",
	} {
		var problems Problems
		checker.Check(&problems, Position{}, &task.Step{Command: shell.NewTemplate(shell.Part{Text: command})}, task.SleepTools)
		if (len(problems) == 0) != (want == "") || want != "" && !strings.Contains(problems[0].Cause, want) {
			t.Errorf("%q: got %v, want %q", command, problems, want)
		}
	}
}

func TestAProblemIsOnePrintableLine(t *testing.T) {
	for want, p := range map[string]Problem{
		`a\x0ab:3:7: error: bad \x1b; fix it`: {Position{"a\nb", 3, 7}, Error, "bad \x1b", "fix it"},
		"a: warning: odd; fix it":             {Position{File: "a"}, Warning, "odd", "fix it"},
	} {
		if got := p.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
