package systemd

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func FuzzRunRequest(f *testing.F) {
	f.Add("plain", "text")
	f.Add("caf\xe9 \\n \\0101 %s $(id) \n\n", "\uffff\ufdd0.")
	f.Add("it's \x81\x82\x88", "'\"\\")
	f.Add("", "\xff\\c")
	f.Fuzz(func(t *testing.T, value, arg string) {
		if strings.Contains(value+arg, "\x00") || len(value+arg) > 4096 {
			t.Skip()
		}
		script := `cat; printf '%s|%s|%s' "$V" "$1" "$#" # ` + strings.ReplaceAll(arg, "\n", "")
		input := runRequest(&units.Job{Script: script, Args: []string{arg}, Env: []string{"V=" + value}}).Text
		if got := runShell(input, "-s"); got != value+"|"+arg+"|1 <nil>" {
			t.Errorf("from %q the script got %q", input, got)
		}
	})
}

func runShell(input string, args ...string) string {
	cmd := exec.Command("/bin/sh", args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.Output()
	return fmt.Sprintf("%s %v", output, err)
}

func TestAWorkersShellActsAsOneThatWasGivenTheScript(t *testing.T) {
	commands := filepath.Join(t.TempDir(), "commands")
	peertest.Must(t, os.WriteFile(commands, []byte("first\necho ran\n"), 0o600))
	for _, script := range []string{
		"", "# comment", "echo $0 $# $?", "exit 3", "false", "echo a; no-such-program", "true &", "echo a # }", `echo a\`,
		"cat <<END", "echo a\necho b", "set -e; false; echo a", "trap 'echo left' EXIT", "kill -KILL $$", "cat",
		"exec <" + commands + "; read -r line; echo $line", "local a=1; echo a", "return 4; echo a", "echo 'a", "echo a\n}; echo b",
		"set -e; false && true", "set -e; ! true; echo a",
	} {
		want := runShell("", "-c", script, "/bin/sh")
		if got := runShell(runRequest(&units.Job{Script: script}).Text, "-s"); got != want {
			t.Errorf("%q gave %q, want %q", script, got, want)
		}
	}
}

func TestUnitNames(t *testing.T) {
	for rule, want := range map[string]string{
		"lid-1_a":                "acpid-action-lid-1_a-7.service",
		"a@b/c é\xff":            "acpid-action-a_b_c___-7.service",
		strings.Repeat("x", 300): "acpid-action-" + strings.Repeat("x", maxRuleInName) + "-7.service",
	} {
		if got := unitName(&units.Job{Rule: rule}, "7", host{}); got != want {
			t.Errorf("rule %q gives %q, want %q", rule, got, want)
		}
	}
}

func TestOnlyAUsersUnitNameTellsAUID(t *testing.T) {
	for who, want := range map[task.User]string{"": "", "someone": "1000"} {
		name := unitName(&units.Job{Rule: "a.uid5-b.uid6", User: who}, "1f.7.2", host{uid: 1000})
		if got := task.MarkedUID(name); got != want {
			t.Errorf("%s gives the uid %q, want %q", name, got, want)
		}
	}
}

func TestAnUnreadableStartTimeIsNow(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	u := &unit{manager: newManager(filepath.Join(t.TempDir(), "absent"), 0), name: "a.service"}
	if age := u.age(ctx); age != 0 {
		t.Errorf("the unit is taken to be %v old", age)
	}
}
