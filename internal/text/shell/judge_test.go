package shell

import (
	"math/rand/v2"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

// TestShortcutsAgreeWithTheShell covers plain lists and remembered forms, which the shell never sees.
func TestShortcutsAgreeWithTheShell(t *testing.T) {
	pieces := []string{
		"a", "a", "b=c", "2", "12", "'x y'", `"$v"`, " ", " ", " ", ";", "&", "&&", "|", "||", ">", ">>", "<", ">&", "\n", "#", "(", ")", "{ ", "}", "! ", `\;`, "$(a)",
	}
	random := rand.New(rand.NewPCG(1, 2))
	var judge Judge
	for range 1000 {
		script := "a"
		for range 1 + random.IntN(6) {
			script += pieces[random.IntN(len(pieces))]
		}
		sh := exec.Command("/bin/sh", "-n")
		sh.Stdin = strings.NewReader(script)
		outline, refusal := NewOutline(script), sh.Run()
		judge.spent = 0
		clear(judge.complaints)
		if complaint := judge.SyntaxError(&outline); (complaint == "") != (refusal == nil) {
			t.Errorf("%q: the complaint is %q, and the shell says %v", script, complaint, refusal)
		}
	}
}

func TestAJudgePastItsLimitsFindsNoFault(t *testing.T) {
	late, busy := Judge{spent: timeLimit}, Judge{complaints: map[question]string{}, soundForms: map[string]bool{}}
	for i := range maxRuns {
		busy.complaints[question{input: strconv.Itoa(i)}] = ""
	}
	outline := NewOutline("fi")
	if complaint := late.SyntaxError(&outline) + busy.SyntaxError(&outline); complaint != "" {
		t.Errorf("got %q", complaint)
	}
}
