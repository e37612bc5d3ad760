package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/rules"
)

// loadCommand loads a file whose last command is that many bytes long. It returns the script that /bin/sh would get, if any.
func (s *site) loadCommand(text string, size int) (script string, problems rules.Problems) {
	s.must(os.WriteFile(s.file, fmt.Appendf(nil, text, "true "+strings.Repeat("x", size-len("true "))), 0o644))
	set := s.cfg.Load(nil)
	for _, rule := range set.All() {
		if rule.While != nil {
			rule = rule.While.Undo
		}
		if !rule.Refused {
			script = rule.Plan.Steps[0].Command.Expand(func(string) string { return "value" }).Script
		}
	}
	return script, set.Problems
}

func TestACommandLoadsOnlyIfTheKernelTakesIt(t *testing.T) {
	limit := 32*os.Getpagesize() - 1
	if limit > 1<<20 {
		t.Skip("with pages of this size, no rule file holds such a command")
	}
	texts := maps.Clone(ruleTexts)
	texts["rules/classic"] = "event=button/lid\naction=%s\n"
	texts["rules/state"] = "while=ac\naction=true\nundo=%s\n"
	for file, text := range texts {
		t.Run(file, func(t *testing.T) {
			s := newSite(t, "actions")
			s.must(os.Remove(s.file))
			s.file = file
			short, _ := s.loadCommand(text, 10)
			longest := limit - (len(short) - 10)

			script, problems := s.loadCommand(text, longest)
			if err := exec.Command("/bin/sh", "-c", script).Run(); err != nil || len(script) != limit || problems.Failed() {
				t.Errorf("the longest command has a script of %d bytes, the error %v and the problems %.300v", len(script), err, problems)
			}
			if err := exec.Command("/bin/sh", "-c", script+"x").Run(); !errors.Is(err, syscall.E2BIG) {
				t.Errorf("with one byte more, the kernel says %v", err)
			}
			script, problems = s.loadCommand(text, longest+1)
			if script != "" || !problems.Failed() || !strings.Contains(problems[0].Cause, strconv.Itoa(limit)) {
				t.Errorf("one byte more gives a script of %d bytes, and the problems %.300v", len(script), problems)
			}
		})
	}
}

// Such a script reaches the shell in pieces.
func TestALongCommandWithAValueLoads(t *testing.T) {
	s := newSite(t, "rules/lid")
	script, problems := s.loadCommand("event=button/lid\naction=%s %%e\n", 200<<10)
	if script == "" || problems.Failed() {
		t.Errorf("the problems are %.300v", problems)
	}
}
