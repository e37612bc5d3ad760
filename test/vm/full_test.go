//go:build laptop

package vm

import (
	"testing"

	"acpid-ng/internal/report"
)

const countKeyLocks = "systemd-inhibit --list --no-legend | grep -c 'acpid.*handle-'"

// fillRun runs a command that uses up /run, until the returned function is called or the test ends.
func (l *laptop) fillRun(command string) (makeRoom func()) {
	l.t.Helper()
	const remove = "rm -rf /run/filler"
	l.runAtEnd(remove)
	// The links keep the record and logind's files from freeing a page, with which an action could start.
	l.run("mkdir /run/filler; cd /run/filler; cp --archive --link /run/acpid-ng /run/systemd/inhibit .; ! " + command)
	return func() { l.run(remove) }
}

func TestAFullRunGivesLogindItsButtonBack(t *testing.T) {
	const cause = "/run is full"
	l := setUp(t)
	l.harmlessShutdown("poweroff")
	l.runAtEnd("systemctl restart systemd-logind")
	l.write("/etc/systemd/logind.conf.d/zz-power.conf", "[Login]", "HandlePowerKey=poweroff")
	l.run("systemctl restart systemd-logind")
	l.rule("power", "on=button.power", "exclusive=yes", "action=record pressed")
	l.rule("lid", "on=lid.close", "exclusive=yes", "action=true")
	l.rule("lasts", "while=battery", "action=record on battery", "undo=record on mains")
	l.rule("passes", "while=tablet", "action=record folded", "undo=record unfolded")
	l.rule("broken", "while=undocked", "unit=nonesuch")
	l.restart()

	t.Log("a rule that cannot start for its own reasons costs no lock")
	l.waitForPhase("broken", report.Due)
	l.waitForOutput(countKeyLocks, "2")

	t.Log("the locks go back before any action has failed")
	makeRoom := l.fillRun("cat /dev/zero >zeros")
	l.waitForOutput(countKeyLocks, "0")
	l.pressPower()
	l.waitForRecords("poweroff")
	l.pull(unplug)
	l.inject("tablet.enter")
	l.waitForPhase("lasts", report.Due)
	l.waitForPhase("passes", report.Due)
	l.inject("tablet.leave")
	if !l.hasWarning(cause) || l.hasWarning("logind also acts") {
		t.Errorf("the warnings are %q", l.status().Warnings)
	}

	makeRoom()
	l.waitForRecords("poweroff", "on battery")
	l.waitForJournal("-u acpid", cause)
	l.waitForOutput(countKeyLocks, "2")
	l.pressPower()
	l.waitForRecords("poweroff", "on battery", "pressed")
	if l.hasWarning(cause) {
		t.Error("the warning outlasts its cause")
	}
}

func TestAFailedStartNamesARunWithNoFreeFiles(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.rule("state", "while=lid-closed", "action=record closed")
	l.restart()
	l.runAtEnd("mount -o remount,nr_inodes=" + l.run("stat --file-system --format=%c /run") + " /run")
	l.run("mount -o remount,nr_inodes=$(($(stat --file-system --format='%c - %d' /run) + 100)) /run")
	makeRoom := l.fillRun("touch {1..200}")
	l.feed(lidCloseLine)
	l.waitForJournal("-u acpid", "/run is full")
	makeRoom()
	l.waitForRecords("closed")
}
