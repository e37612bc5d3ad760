package shell

import (
	"bytes"
	"context"
	"os/exec"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/text/spelling"
)

const (
	// maxRuns bounds a Judge's work in a way that is the same at every load.
	maxRuns = 500
	// timeLimit bounds all its runs together. Only an overloaded machine reaches it.
	timeLimit = 2 * time.Second
)

// A Judge asks the machine's /bin/sh what it makes of scripts, without running
// them. What it cannot find out within its limits counts as sound. Its zero value is
// ready for use.
type Judge struct {
	// complaints holds the shell's answers, by question. They are empty for "no fault".
	complaints map[question]string
	// soundForms holds the tokens of scripts that passed, so that those that
	// differ only in their words cost one run.
	soundForms map[string]bool
	spent      time.Duration
}

// A question is the shell's option and its input.
type question struct{ option, input string }

// SyntaxError returns the shell's complaint about a script, or "".
func (j *Judge) SyntaxError(o *Outline) string {
	if o.isPlainList() {
		return ""
	}
	form := strings.Join(o.tokens, " ")
	if j.soundForms[form] {
		return ""
	}
	// The script goes to the input, since some versions of dash ignore -n beside -c.
	complaint := j.ask(question{"-n", o.script})
	if complaint == "" {
		j.soundForms[form] = true
	}
	// Shells put their name and a line number first, and bash repeats the line below.
	complaint, _, _ = strings.Cut(complaint, "\n")
	if _, detail, found := strings.Cut(complaint, "yntax error"); found {
		return strings.TrimLeft(detail, ": ")
	}
	return complaint
}

// Bashism names a feature of bash that the script uses, and that /bin/sh parses
// but does not have. It returns "" if there is none.
func (j *Judge) Bashism(o *Outline) string {
	// Only these fixed trials are ever run.
	lacks := func(trial string) bool { return j.ask(question{"-s", trial}) != "" }
	for _, call := range o.Calls {
		switch name := call[0].Text; {
		case call[0].Computed || len(call) == 1:
		case spelling.Among(name, "[[ source function let declare typeset shopt pushd mapfile readarray"):
			if !strings.Contains(o.script, name+"()") && lacks("command -v "+name) {
				return name
			}
		case spelling.Among(name, "[ test") && len(call) > 3 && slices.Contains(call[2:len(call)-1], Word{Text: "=="}) && lacks("[ a == a ]"):
			return "== in a test"
		}
	}
	switch {
	case o.bashExpansion && lacks("a=b; : ${a/b/c} ${a:0:1}"):
		return "this kind of ${...}"
	case (slices.Contains(o.tokens, "&>") || slices.Contains(o.tokens, "&>>")) && lacks(`[ -z "$(echo a &>/dev/null)" ]`):
		return "&> for a redirection"
	default:
		return ""
	}
}

func (j *Judge) ask(q question) (complaint string) {
	if j.complaints == nil {
		j.complaints, j.soundForms = map[question]string{}, map[string]bool{}
	}
	complaint, asked := j.complaints[q]
	if asked || len(j.complaints) >= maxRuns || j.spent >= timeLimit {
		return complaint
	}
	start := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit-j.spent)
	defer cancel()
	var printed bytes.Buffer
	sh := exec.CommandContext(ctx, "/bin/sh", q.option)
	sh.Env, sh.Stdin, sh.Stderr, sh.WaitDelay = []string{"LC_ALL=C"}, strings.NewReader(q.input), &printed, timeLimit
	// A shell that was killed or did not start has found no fault.
	if err := sh.Run(); err != nil && sh.ProcessState.ExitCode() > 0 {
		if complaint = strings.TrimSpace(printed.String()); complaint == "" {
			complaint = err.Error()
		}
	}
	j.complaints[q] = complaint
	j.spent += time.Since(start)
	return complaint
}
