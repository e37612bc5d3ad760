//go:build laptop

package vm

import (
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

const recordSuspends = "$(cat /sys/power/suspend_stats/success)"

func TestSleepWaitsForPrepareAndAVetoKeepsItAwake(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("rm -f /run/veto")
	l.rule("prepare", "on=sleep.prepare", "action=before="+recordSuspends+"; sleep 1; record prepared $(("+recordSuspends+" - before))")
	l.rule("request", "on=sleep.request", "action=test ! -e /run/veto")
	l.rule("after", "on=sleep.resume sleep.cancel", "action=record $ACPID_EVENT")
	l.restart()
	l.suspendAndWake()
	l.waitForRecords("prepared 0", "sleep.resume")

	l.run("touch /run/veto")
	l.checkStaysAwake(func() { l.run("systemctl suspend") }, "exit status 1")
	l.waitForRecords("prepared 0", "sleep.resume", "prepared 0", "sleep.cancel")
	l.waitForOutcome("request", report.Vetoed)
	l.waitForOutput("systemctl is-system-running", "running")
	l.waitForOutput(listLocks, "delay")
}

func TestSleepBehindLogindsBackStillResumes(t *testing.T) {
	l := setUp(t)
	l.rule("resume", "on=sleep.resume", "action=record resumed")
	l.restart()
	l.sleepsAfter(func() { l.run("echo +5 >/sys/class/rtc/rtc0/wakealarm; echo mem >/sys/power/state") })
	l.waitForRecords("resumed")
}

func TestThePressThatWakesFiresNoRule(t *testing.T) {
	l := setUp(t)
	l.rule("button", "on=button.sleep", "action=record pressed")
	l.rule("line", "event=button/sleep.*", "action=record line")
	l.restart()
	client := l.connect()
	// The firmware's own wake press never reaches user space, so this is the first thing that runs after waking.
	l.sleepsAfter(func() {
		l.run("echo +5 >/sys/class/rtc/rtc0/wakealarm; echo mem >/sys/power/state; read -r _ <" + pressSleep.path())
	})
	client.readUntil("^button/sleep")
	client.readUntil("^button/sleep")
	l.pull(pressSleep)
	l.waitForOutcome("line", report.Succeeded)
	l.waitForNoActionUnits()
	l.waitForRecords("pressed", "line")
}

func TestAMissingProgramIsNoVeto(t *testing.T) {
	l := setUp(t)
	l.write("/run/systemd/system/gone.service", "[Service]", "Type=oneshot", "ExecStart=/usr/local/bin/gone")
	l.runAtEnd("systemctl reset-failed")
	l.rule("command", "on=sleep.request", "action=/usr/local/bin/gone")
	l.rule("service", "on=sleep.request", "unit=gone")
	l.write("/etc/apmd.conf", `apm_event SUSPENDREQ { exec "/etc/passwd"; exec "zzz"; }`)
	l.restart()
	l.sleepWithClocksRunning(1)
	l.suspendAndWake()
	warnings := strings.Join(l.status().Warnings, "\n")
	for _, rule := range []string{"command", "service", "apmd-SUSPENDREQ"} {
		l.waitForJournal("-u acpid", "does not stop the sleep rule="+rule)
		if !strings.Contains(warnings, "rule "+rule+" ") {
			t.Errorf("the status does not name %s: %s", rule, warnings)
		}
	}
}

func TestTheVetoFailsOpen(t *testing.T) {
	l := setUp(t)
	l.rule("request", "on=sleep.request", "action=sleep 7777")
	l.runAtEnd("pkill -f '^sleep 7777' || true")
	l.restart()
	l.suspendAndWake()
	l.waitForJournal("-u acpid", "no answer in time")

	l.rule("request", "on=sleep.request", "action=false")
	l.restart()
	l.run("systemctl kill --kill-who=main -s STOP acpid")
	l.suspendAndWake()
	l.run("systemctl kill --kill-who=main -s KILL acpid || true; systemctl stop acpid.service; touch /run/acpid-ng/guards-sleep")
	l.suspendAndWake()
	l.checkOutput("pgrep -c -x acpid", "0")
}
