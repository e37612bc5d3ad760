package acpid

import (
	"strings"
	"testing"

	"acpid-ng/rules"
)

// wantProblem checks that a file has just one problem. In text, " / " ends a line.
func wantProblem(t *testing.T, text string, severity rules.Severity, words string) rules.Problem {
	t.Helper()
	set := loadText(t, strings.ReplaceAll(text, " / ", "\n"))
	if len(set.Problems) != 1 {
		t.Errorf("%q: got %v, want one problem", text, set.Problems)
		return rules.Problem{}
	}
	p := set.Problems[0]
	if p.Severity != severity || !strings.Contains(p.Cause+"; "+p.Cure, words) || (set.Len() == 1) != (severity == rules.Warning) {
		t.Errorf("%q: got %d rules and %v, want %s with %q", text, set.Len(), p, severity, words)
	}
	return p
}

func TestTwoRulesInOneFile(t *testing.T) {
	for text, line := range map[string]int{
		"on=lid.close / action=echo a /  / on=button.power / action=echo b":         4,
		"action=echo a / on=lid.close / action=echo b / on=button.power":            3,
		"on=lid.close / action=echo a / action=echo b / on=button.power":            4,
		"action=echo a / on=lid.close / on=button.power / action=echo b":            4,
		"on=lid.close / on=button.power / action=echo a / action=echo b":            2,
		"on=lid.close / unit=a / on=lid.open / unit=b":                              3,
		"on=lid.close / unit=a / on=lid.open / action=true":                         3,
		"while=ac / action=echo a / while=battery / action=echo b":                  3,
		"while=ac / action=true / while=docked / action=true":                       3,
		"while=ac / action=echo a / on=lid.open / action=echo b":                    3,
		"event = lid / action = echo a / event = power / action = echo b":           3,
		"event=lid / unit=a / event=power / unit=b":                                 3,
		"on=lid.close / when=battery / action=true / on=button.power / action=true": 4,
		"event=lid / action=echo a / on=button.power / action=echo b":               3,
		"on=key.f13 / taps=1 / action=echo a / taps=2 / action=echo b":              4,
		"on=net.up / action=echo a / match=name a / action=echo b / match=name b":   3,
		"on=lid.close / when=docked / unit=a / when=battery / unit=b":               4,
		"on=lid.close / when=docked / unit=a / when=battery / unit=a":               4,
		"event=lid / when=ac / action=echo a / event=power / action=echo b":         4,
		"[a] / ON=lid.close / Action=echo a / [b] / ON=lid.open / Action=echo b":    5,
	} {
		if p := wantProblem(t, text, rules.Error, "a file of its own"); p.Line != line {
			t.Errorf("%q: got line %d, want %d", text, p.Line, line)
		}
	}
}

func TestRepeatedLinesThatAreOneRule(t *testing.T) {
	for _, text := range []string{
		"on=lid.close / on=button.power / action=true",
		"on=lid.close / action=true / on=button.power",
		"while=ac / unit=a / while=docked",
		"on=lid.close / action=true / action=true",
		"on=lid.close / action=true / on=button.power / action=true",
		"user=root / on=lid.close / action=true / delay=1 / on=button.power / action=true / delay=1",
		"while=ac / action=true / while=ac / action=true",
		"on=lid.close / action= / on=button.power / action=true",
		"event=lid / action=echo a / event=power / action=echo b",
		"event=lid / action=false / action=true",
	} {
		mustLoad(t, strings.ReplaceAll(text, " / ", "\n"))
	}
}

func TestALineThatReplacesAnotherIsAnError(t *testing.T) {
	for _, text := range []string{
		"on=lid.close / action=sync / action=true", "on=lid.close / action=false / when=ac / action=true", "on=lid.close / unit=a / unit=b",
		"event=lid / when=ac / action=sync / action=true", "event=lid / event=power / when=ac / action=true",
		"while=ac / action=true / undo=sync / undo=true", "on=lid.close / user=root / user=@active / action=true", "on=lid.close / delay=5 / delay=0 / action=true",
	} {
		wantProblem(t, text, rules.Error, "replaces the one")
	}
}

func TestBusyboxFiles(t *testing.T) {
	for _, text := range []string{"PWRF power.sh", "# c / PWRF PWRF/00000080 / LID0 LID/00000080", "button/lid\tlid # c", "EV_KEY 0x01 KEY_POWER 116 1 button/power PWRF 00000080"} {
		wantProblem(t, text, rules.Error, "busybox")
	}
	for text, want := range map[string]string{"PWRF power.sh": "busybox", "event=lid" + run: "rename it"} {
		if got := loadFolder(writeFiles(t, map[string]string{"acpid.conf": text})).Problems; len(got) != 1 || !strings.Contains(got[0].String(), want) {
			t.Errorf("%q: got %v, want %q", text, got, want)
		}
	}
}
