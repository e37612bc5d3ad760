//go:build laptop

package vm

import (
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
	l.rule("line", "event=button/sleep SBTN", "action=record line")
	l.restart()
	// The firmware's own wake press never reaches user space, so this is the first thing that runs after waking.
	l.sleepsAfter(func() {
		l.run("echo +5 >/sys/class/rtc/rtc0/wakealarm; echo mem >/sys/power/state; read -r _ <" + pressSleep.path())
	})
	l.waitForRecords("line")
	l.pull(pressSleep)
	l.waitForRecords("line", "pressed", "line")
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
