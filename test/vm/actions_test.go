//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

// waitForPrinted waits until history shows a rule's result with these last lines, which may end in more text.
func (l *laptop) waitForPrinted(rule string, result report.Result, want ...string) {
	l.t.Helper()
	var got []string
	if !eventually(func() bool {
		got = l.waitForOutcome(rule, result).Output
		return slices.EqualFunc(got, want, strings.HasPrefix)
	}) {
		l.t.Fatalf("history says that %s printed %q, want %q", rule, got, want)
	}
}

func TestHistoryShowsWhatFailedActionsPrinted(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	const failingTool, complaint = "systemctl cat absent.service", "No files found for absent.service"
	l.rule("root", "event=^first", `action=printf 'a\033[2J\377\n'; `+failingTool)
	l.rule("slow", "event=^first", "timeout=4s", "action=seq 12; sleep 600")
	l.rule("system", "event=^first", "user=user", "action="+failingTool+"; exit 1")
	l.rule("session", "event=^second", "user=user", "action="+failingTool+"; exit 1")
	l.rule("brief", "event=^second", "user=user", "action=/bin/echo brief; exit 1")
	l.write("/etc/devd.conf", `notify 0 { match "system" "LIST"; action "echo one"; action "echo two; false"; action "echo three"; };`)
	l.restart()

	l.feed("first")
	l.run("acpictl inject --devd '!system=LIST'")
	l.waitForPrinted("system", report.Failed, complaint)
	l.waitForPrinted("root", report.Failed, "a\x1b[2J\\xff", complaint)
	l.waitForPrinted("slow", report.TimedOut, strings.Fields("3 4 5 6 7 8 9 10 11 12")...)

	l.startUserManager()
	l.feed("second")
	l.waitForPrinted("brief", report.Failed, "brief")
	l.waitForPrinted("session", report.Failed, complaint)

	l.checkOutput(`acpictl history | grep -oE '\| (one|two|three|a.*)$'`, `| a\x1b[2J\xff`+"\n| two")
	// This user can read their own part of the journal.
	l.checkOutput(asUser(`acpictl history --json | grep -oE '"(output|brief)"'`), `"brief"`)
}

func TestActionsGetTheDaemonsPathAndAHome(t *testing.T) {
	l := setUp(t)
	l.write(optionsFile, "PATH=/opt/own::relative:/usr/bin:/opt/own/")
	const path = "/opt/own:/usr/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/sbin:/bin"
	const action = "action=/usr/local/bin/record $HOME $PATH"
	l.rule("a-root", "on=lid.close", action)
	l.rule("b-own", "on=lid.close", "property=Environment=PATH=/bin HOME=/srv", action)
	l.rule("c-user", "on=lid.close", "user=user", action)
	l.restart()
	l.inject("lid.close")
	l.waitForRecords("/root "+path, "/srv /bin", "/home/user "+path)
}

func TestAnAdoptedActionWithNoStartTimeKeepsItsTimeout(t *testing.T) {
	l := setUp(t)
	wait, open := l.waitPoint("start")
	l.rule("late", "on=lid.close", "timeout=1min", "action=true")
	l.restart()
	// systemd has no start time for a unit until its main command runs.
	l.run(`systemd-run --no-block --collect --unit=acpid-action-late-1 --description='acpid rule late for lid.close' \
		-p Type=oneshot -p RemainAfterExit=yes -p 'ExecStartPre=/bin/sh -c "` + wait + `"' /usr/local/bin/record ran`)
	l.waitForOutput("systemctl show --value -p SubState acpid-action-late-1", "start-pre")
	l.restart()
	if running := l.status().Running; running != 1 {
		t.Errorf("%d actions run, want the adopted one", running)
	}
	open()
	l.waitForRecords("ran")
	l.waitForNoActionUnits()
}
