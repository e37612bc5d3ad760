package rules

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/shell"
	"acpid-ng/internal/task"
)

func TestNearest(t *testing.T) {
	candidates := []string{"on", "when", "action", "MemoryMax"}
	for word, want := range map[string]string{
		"whne": "when", "acton": "action", "ACTION": "action", "memorymx": "MemoryMax",
		"colour": "", "if": "", "": "", strings.Repeat("a", 1000): "",
	} {
		if got, found := Nearest(word, candidates); got != want || found != (want != "") {
			t.Errorf("%q: got %q, %v; want %q", word, got, found, want)
		}
	}
}

func TestCheckCommand(t *testing.T) {
	folder := t.TempDir()
	plain, script := filepath.Join(folder, "plain"), filepath.Join(folder, "script")
	write(t, plain, "")
	must(t, os.WriteFile(script, nil, 0o755))
	for command, want := range map[string]string{
		script + " a": "", "sh -c x": "", "bin/sh": "", "cd /; x": "", "$X": "", "zzz": "",
		plain:                "not executable",
		folder:               "not executable",
		folder + "/absent":   "does not exist",
		plain + "/below":     "does not exist",
		"A=1 absent-program": "PATH",
		`sh "a`:              "never closes",
	} {
		var problems Problems
		problems.CheckCommand(Position{}, &task.Step{Command: shell.NewTemplate(shell.Part{Text: command})}, task.SleepTools)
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
