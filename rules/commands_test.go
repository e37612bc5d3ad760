package rules

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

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
		"PATH=/opt/bin absent-program": "",
		`"/no/My Disk/run" a`:          "does not exist",
		`"/bin/ls a/b"`:                "in quotes",
		plain:                          "not executable",
		plain + " again":               "not executable",
		folder:                         "not executable",
		folder + "/absent":             "does not exist",
		plain + "/below":               "does not exist",
		"A=1 absent-program":           "PATH",
		`sh "a`:                        "never closes",
	} {
		expectProblem(t, &checker, command, want)
	}
}

func shellStep(command string) *task.Step {
	return &task.Step{Source: command, Command: shell.NewTemplate(shell.Part{Text: command})}
}

func expectProblem(t *testing.T, checker *CommandChecker, command, want string) {
	t.Helper()
	var problems Problems
	checker.Check(&problems, Position{}, shellStep(command), task.SleepTools)
	if (len(problems) == 0) != (want == "") || want != "" && !strings.Contains(problems[0].Cause, want) {
		t.Errorf("%q: got %v, want %q", command, problems, want)
	}
}

func TestCheckCommandText(t *testing.T) {
	folder := t.TempDir()
	peertest.Must(t, os.WriteFile(folder+"/my tool", nil, 0o755))
	for want, commands := range map[string][]string{
		"": {
			`"/bin/true"`, `'true' a`, `"` + folder + `/my tool" a`, `"` + folder + `/my $x"`, `"$HOME/my tool"`, `"$(command -v true)"`,
			"echo it’s", `echo "“a”"`, "true # “a” (", "echo fi then }", `echo \( ';;' "&&"`, "true &", "true;", "true 2>&1 | cat >>/dev/null",
			"if true; then :; fi", "case a in source|let) :;; *) :;; esac", "f() { :; }; f", "true &&\ntrue", "cat <<E\nfi (\nE",
			"echo ${a:-b/c} ${a#*/} ${#a} $((1+(2)))", `sh -c '[[ a ]]'`, "[ a = b ]", "echo a == b", `true \`,
		},
		"in quotes": {
			`"echo lid moved"`, `'/bin/echo a'`, `"/bin/echo $1"`, `"/no/such/script $1"`, `"sync;true"`, `"echo a" &`, `"echo "a""`, `"true "`,
		},
		"typographic": {"“echo a”", "echo ‘a b’", "echo --text=„a“", `echo “a"`, "/bin/echo “a”"},
		"syntax error": {
			"if true; then", "fi", "true &&", "| cat", "true |", "(true", "true)", "{ true", "{ true }", "true; }", "true;; true", "true &; true",
			"; true", "echo >", "echo a (b)", "for a in b; do :", "while true; :; done", "case a in", "echo $(fi)", "if true then :; fi",
			"true # a\nfi", "true > > a", "true > 2> a",
		},
	} {
		for _, command := range commands {
			expectProblem(t, new(CommandChecker), command, want)
		}
	}
}

func TestCommandThatWouldRunAmissIsAnError(t *testing.T) {
	for command, want := range map[string]Severity{
		"rm -r “my folder”": Error, "true\nfi": Error, "true\necho 'a": Error,
		"true; fi": Warning, "echo 'a": Warning, `"echo a"`: Warning, "absent-program": Warning,
	} {
		var problems Problems
		new(CommandChecker).Check(&problems, Position{}, shellStep(command), task.NoTools)
		if len(problems) != 1 || problems[0].Severity != want {
			t.Errorf("%q: got %v, want one %s", command, problems, want)
		}
	}
}

func TestBashismsFollowTheMachinesShell(t *testing.T) {
	for _, command := range []string{
		"[[ a ]]", "true && source /dev/null", "[ a == a ]", "a=b; echo ${a/b/c}", "a=b; echo ${a:0:1}", "a=(b c)", "cat <<<a",
		"function f { :; }", `[ -z "$(echo a &>/dev/null)" ]`, "let a=1",
	} {
		want := ""
		if exec.Command("/bin/sh", "-c", command).Run() != nil {
			want = "/bin/sh"
		}
		expectProblem(t, new(CommandChecker), command, want)
	}
}

func TestCheckRunsNothing(t *testing.T) {
	mark := filepath.Join(t.TempDir(), "mark")
	for _, form := range []string{"(touch %s)", "touch %s\nfi", "set +n\n(touch %s)", "[[ $(touch %s) ]]", "source `touch %s`"} {
		new(CommandChecker).Check(new(Problems), Position{}, shellStep(fmt.Sprintf(form, mark)), task.NoTools)
		if _, err := os.Stat(mark); err == nil {
			t.Fatalf("checking %q ran it", form)
		}
	}
}

func TestADiskThatHangsIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var checker CommandChecker
		mount := make(chan struct{})
		defer close(mount)
		if checker.Inspect(func() { <-mount }) {
			t.Error("a look that hangs counts as done")
		}
		expectProblem(t, &checker, "/no/such", "")
	})
}

func TestAMissingProgramIsReportedOnceAFile(t *testing.T) {
	var checker CommandChecker
	for range 2 {
		var file Problems
		for _, command := range []string{"/no/a 1", "/no/b", "/no/a 2"} {
			checker.Check(&file, Position{}, shellStep(command), task.NoTools)
		}
		if len(file) != 2 {
			t.Errorf("got %v, want one warning for each program", file)
		}
	}
}

func BenchmarkCheckCommand(b *testing.B) {
	for name, form := range map[string]string{"plain": "echo %d >>/dev/null", "bare": "/bin/echo %d", "compound": "if [ -e /run/%d ]; then true; fi"} {
		b.Run(name, func(b *testing.B) {
			var checker CommandChecker
			for i := 0; b.Loop(); i++ {
				checker.Check(new(Problems), Position{}, shellStep(fmt.Sprintf(form, i)), task.NoTools)
			}
		})
	}
}
