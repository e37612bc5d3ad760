//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"
)

// hasWarning reports whether the status has a warning that contains text.
func (l *laptop) hasWarning(text string) bool {
	l.t.Helper()
	return slices.ContainsFunc(l.status().Warnings, func(warning string) bool { return strings.Contains(warning, text) })
}

func TestASlowActionKeepsItsTurnAndIsNamed(t *testing.T) {
	const named = "rule 10-drain has held others back"
	l := setUp(t)
	l.useFIFO("")
	drain, finishDrain := l.waitPoint("drain")
	open, finishOpen := l.waitPoint("open")
	l.rule("10-drain", "event=button/power.*", "action=record draining; "+drain+"; record drained")
	l.rule("20-off", "event=button/power.*", "action=record off")
	l.rule("state", "while=tablet", "user=user", "action=record opening; "+open+"; record open", "undo=record shut")
	l.rule("other", "event=^other", "action=record other")
	l.restart()
	l.feed("button/power PBTN 00000080 00000000")
	l.waitForRecords("draining")
	l.inject("tablet.enter")
	l.waitForRecords("draining", "opening")
	l.inject("tablet.leave")
	l.restart()
	l.feed("other")

	l.waitForJournal("-u acpid --grep 'held others back' || true", "rule=10-drain")
	l.waitFor("the status to name the rule", func() bool { return l.hasWarning(named) })
	l.run("acpictl status | grep '" + named + "'")
	l.waitForRecords("draining", "opening", "other")
	finishDrain()
	l.waitForRecords("draining", "opening", "other", "drained", "off")
	finishOpen()
	l.waitForRecords("draining", "opening", "other", "drained", "off", "open", "shut")
	if l.hasWarning("held others back") {
		t.Error("the warning outlasts the actions")
	}
}
