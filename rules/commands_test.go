package rules

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
)

func TestCheckCommand(t *testing.T) {
	folder := t.TempDir()
	plain, script := filepath.Join(folder, "plain"), filepath.Join(folder, "script")
	write(t, plain, "")
	peertest.Must(t, os.WriteFile(script, nil, 0o755))
	t.Setenv("PATH", folder)
	var checker CommandChecker
	for command, want := range map[string]string{
		script + " a": "", "sh -c x": "", "bin/sh": "", "cd /; x": "", "$X": "", "zzz": "", "script": "",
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
