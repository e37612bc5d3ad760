package systemd

import (
	"bytes"
	"context"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/task"
	"acpid-ng/units"
)

func FuzzLauncher(f *testing.F) {
	f.Add("plain", "text")
	f.Add("caf\xe9 \\n \\0101 %s $(id) \n\n", "\uffff\ufdd0.")
	f.Add("it's \x81\x82\x88", "'\"\\")
	f.Add("", "\xff\\c")
	f.Fuzz(func(t *testing.T, value, arg string) {
		if strings.Contains(value+arg, "\x00") || len(value+arg) > 4096 {
			t.Skip()
		}
		script := `cat; printf '%s|%s|%s' "$V" "$1" "$#" # ` + strings.ReplaceAll(arg, "\n", "")
		cmd := exec.Command(units.Shell, "-s")
		cmd.Stdin = bytes.NewReader(launcher(&units.Job{Script: script, Args: []string{arg}, Env: []string{"V=" + value}}, ""))
		if got, err := cmd.Output(); string(got) != value+"|"+arg+"|1" {
			t.Errorf("the script got %q (%v)", got, err)
		}
	})
}

func TestUnitNames(t *testing.T) {
	for rule, want := range map[string]string{
		"lid-1_a":                "acpid-action-lid-1_a-7.service",
		"a@b/c é\xff":            "acpid-action-a_b_c___-7.service",
		strings.Repeat("x", 300): "acpid-action-" + strings.Repeat("x", maxRuleInName) + "-7.service",
	} {
		if got := unitName(&units.Job{Rule: rule, ID: "7"}, host{}); got != want {
			t.Errorf("rule %q gives %q, want %q", rule, got, want)
		}
	}
}

func TestOnlyAUsersUnitNameTellsAUID(t *testing.T) {
	for who, want := range map[task.User]string{"": "", "someone": "1000"} {
		name := unitName(&units.Job{Rule: "a.uid5-b.uid6", ID: "1f.7.2", User: who}, host{uid: 1000})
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
