//go:build laptop

package vm

import (
	"testing"

	"acpid-ng/internal/report"
)

const recordAsker = "action=record $ACPID_EVENT $ACPID_FIELD_KIND $ACPID_FIELD_ASKED_BY"

func (l *laptop) checkSuspendsSince(before, want int) {
	l.t.Helper()
	if got := l.suspends() - before; got != want {
		l.t.Errorf("the machine slept %d times, want %d", got, want)
	}
}

func TestPowerSaysWhyNotAndForceGetsPast(t *testing.T) {
	l := setUp(t)
	l.sleepWithClocksRunning(1)
	l.harmlessShutdown("poweroff")
	// This is the rule in the manual.
	l.polkitAllows(`subject.user == "root" && /^org\.freedesktop\.login1\..*-ignore-inhibit$/.test(action.id)`)
	l.rule("all", "on=sleep.*", recordAsker)
	l.write("/etc/apmd.conf", "apm_event SUSPENDREQ { reject; }")
	l.restart()
	before, release := l.suspends(), l.blockInhibitor()
	const inhibitor = `blocked by the inhibitor of "Burner" (Burning a disc; PID `
	l.checkPower("acpictl power suspend poweroff", "1", "suspend: "+inhibitor, "poweroff: "+inhibitor)
	l.checkPower(asUser("acpictl power --force suspend"), "1", "only root")

	l.checkPower("acpictl power --force hibernate suspend poweroff", "0", "hibernate: not possible: ")
	l.expectRecords("sleep.prepare suspend user:root", "sleep.resume suspend user:root")
	l.checkPower("acpictl power --force poweroff", "0")
	l.expectRecords("poweroff")
	l.waitForJournal("-u systemd-logind", "powering down")

	release()
	const veto = "suspend: rule apmd-SUSPENDREQ vetoed the sleep"
	l.checkPower("acpictl power suspend suspend", "1", veto, veto)
	l.checkSuspendsSince(before, 1)
}

// By default, polkit wants a password even from root for skipping an inhibitor.
func TestPowerGoesRoundALogindThatRefuses(t *testing.T) {
	l := setUp(t)
	l.sleepWithClocksRunning(1)
	l.harmlessShutdown("reboot")
	l.rule("prepare", "on=sleep.prepare", "action=before="+recordSuspends+"; sleep 2; record prepared $(("+recordSuspends+" - before))")
	l.rule("ends", "on=sleep.resume sleep.cancel", recordAsker)
	l.rule("veto", "on=sleep.request", "action=false")
	l.restart()
	l.blockInhibitor()
	calls := l.background("exec busctl monitor --match member=LockSessions")
	calls.readUntil("Monitoring")
	before := l.suspends()
	l.checkPower("acpictl power --force suspend", "0")
	calls.readUntil("Member=LockSessions")
	l.expectRecords("prepared 0", "sleep.resume suspend user:root")
	l.checkSuspendsSince(before, 1)

	l.withoutPolkit()
	l.checkPower("acpictl power --force reboot", "0")
	l.expectRecords("reboot")
}

func TestPowerFromARuleOutlastsAFailedHibernation(t *testing.T) {
	l := setUp(t)
	l.failHibernations()
	l.harmlessShutdown("poweroff")
	l.rule("critical", "on=button.sleep", "action=acpictl power hibernate poweroff")
	l.rule("prepare", "on=sleep.prepare", recordAsker)
	l.restart()
	l.pull(pressSleep)
	l.waitForRecords("sleep.prepare hibernate critical", "poweroff")
	l.waitForOutcome("critical", report.Succeeded)
	l.waitForJournal("-t acpid-action", "hibernate: systemd-hibernate.service failed: Failed to put system to sleep")
	l.waitForJournal("-t acpid-action", "the kernel says: PM: ")
}

func TestPowerSleepsOnceWithoutTheDaemon(t *testing.T) {
	l := setUp(t)
	l.sleepWithClocksRunning(1)
	// The hooks make time for a command to come during a sleep: first before the kernel sleeps, then after.
	l.aroundSleep("test -e /run/woke || sleep 2", "test -e /run/woke || { touch /run/woke; sleep 2; }")
	l.runAtEnd("rm -f /run/woke")
	before := l.suspends()
	l.checkPower(`acpictl power suspend & first=$!
		until systemctl list-jobs | grep -q systemd-suspend; do sleep 0.1; done
		acpictl power hibernate && wait $first`, "0")
	l.checkSuspendsSince(before, 1)

	l.checkPower(`rm /run/woke; systemctl suspend
		until test -e /run/woke; do sleep 0.1; done
		acpictl power suspend`, "0")
	l.checkSuspendsSince(before, 3)
}

func TestPowerAsAUserAndPastAHungDaemon(t *testing.T) {
	l := setUp(t)
	l.sleepWithClocksRunning(1)
	l.rule("resume", "on=sleep.resume", recordAsker)
	l.rule("veto", "on=sleep.request", "action=test ! -e /run/veto")
	l.restart()
	l.checkPower(asUser("acpictl power suspend"), "1", "suspend: logind's Suspend: ")
	l.runAtEnd("rm -f /run/veto")
	l.polkitAllows("true")
	l.checkPower(asUser("ACPID_RULE=resume acpictl power suspend"), "0")
	l.expectRecords("sleep.resume suspend user:user")

	l.run("touch /run/veto")
	l.signalDaemon("STOP")
	defer l.signalDaemon("CONT")
	before := l.suspends()
	l.checkPower("acpictl power --force suspend", "0")
	l.checkSuspendsSince(before, 1)
}
