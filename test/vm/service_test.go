//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"
)

const (
	busAlias = "/etc/systemd/system/dbus-org.acpid.Events1.service"
	busCall  = "busctl call org.acpid.Events1 /org/acpid/Events1 org.freedesktop.DBus.Peer Ping"
)

func (l *laptop) checkBusStartsDaemon() {
	l.t.Helper()
	l.run("systemctl stop acpid.service")
	l.run(asUser(busCall))
	l.waitForOutput("systemctl is-active acpid.service", "active")
}

func TestTheBusStartsOnlyAnEnabledDaemon(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("systemctl enable acpid")
	l.run("systemctl disable acpid")
	if _, err := l.try(asUser(busCall)); err == nil {
		t.Error("a disabled daemon answered")
	}
	if _, err := l.try(asUser("acpictl status")); err == nil || !strings.Contains(err.Error(), "systemctl status acpid") {
		t.Errorf("acpictl status: %v", err)
	}
	l.checkOutput("systemctl is-active acpid.service", "inactive")

	l.run("systemctl enable acpid")
	l.checkBusStartsDaemon()
	l.waitForJournal("-u acpid", "ready")
	l.checkOutput(journalCommand+" --grep OPTIONS", "")
}

func TestTheDaemonLivesInLibexecUnderItsOldName(t *testing.T) {
	l := setUp(t)
	l.write("/etc/apmd.conf", `apm_event POWERSTATECHANGE { exec "record $(readlink -f $(command -v zzz))"; }`)
	l.restart()
	pid := l.property("acpid", "MainPID")
	l.checkOutput("readlink /proc/"+pid+"/exe", "/usr/libexec/acpid-ng/acpid")
	l.checkOutput("pidof acpid; pidof /usr/sbin/acpid; pgrep --exact acpid", pid+"\n"+pid+"\n"+pid)
	l.inject("ac.offline")
	l.waitForRecord("/usr/bin/acpictl")
}

func TestMaskingTheSleepUnitLeavesSleepWorking(t *testing.T) {
	const unit = "acpid-sleep-request.service"
	l := setUp(t)
	l.rule("veto", "on=sleep.request", "action=record asked; false")
	l.restart()
	warned := func() bool {
		return slices.ContainsFunc(l.status().Warnings, func(warning string) bool { return strings.Contains(warning, "sleep.request") })
	}
	if warned() {
		t.Error("the status warns before the unit is masked")
	}
	l.checkStaysAwake(func() { l.run("systemctl suspend") }, "exit status 1")
	l.waitForJournal("-u systemd-suspend.service --output-fields=JOB_RESULT", "dependency")

	l.runAtEnd("systemctl unmask " + unit)
	l.run("systemctl mask " + unit)
	l.checkOutput("acpictl status --json | grep -c '"+unit+" is masked'", "1")
	l.suspendAndWake()
	l.waitForRecords("asked")
}

func TestASoftRebootIsABoot(t *testing.T) {
	l := setUp(t)
	const unit = "/etc/systemd/system/on-mains.service"
	if !rebooted() {
		l.write(unit, "[Service]", "Type=oneshot", "RemainAfterExit=yes", "ExecStart=true", "[Install]", "WantedBy=acpid-ac.target")
		l.rule("boot", "on=ac.*", "initial=yes", "action=record found $ACPID_EVENT")
		l.rule("slow", "on=button.sleep", "busy=queue", "action=record slow; sleep 7777")
		l.rule("delayed", "on=lid.close", "delay=1h", "action=record delayed")
		l.rule("lid", "on=lid.open", "action=record opened")
		l.run("systemctl enable acpid on-mains.service; rm -rf /run/acpid-ng")
		l.restart()
		l.waitForRecords("found ac.online")
		l.restart()
		l.pull(pressSleep)
		l.waitForRecords("found ac.online", "slow")
		l.run("acpictl inject button.sleep")
		l.pull(closeLid)
		l.waitFor("two actions to wait", func() bool { return l.status().Waiting == 2 })
		l.rebootBy("systemctl soft-reboot")
	}
	l.runAtEnd("systemctl disable --now on-mains.service; rm " + unit)
	l.waitForRecords("found ac.online", "slow", "found ac.online")
	l.waitForOutput("systemctl is-active acpid.socket acpid-ac.target acpid-battery.target on-mains.service", "active\nactive\ninactive\nactive")
	l.waitForNoActionUnits()
	if status := l.status(); status.Waiting != 0 || status.Counters.ActionsFailed != 0 {
		t.Errorf("%d actions wait and %d have failed", status.Waiting, status.Counters.ActionsFailed)
	}
	l.checkOutput("systemctl is-system-running --wait", "running")
	l.checkOutput(journalCommand+" --output=cat --unit=acpid.service --unit=acpid.socket --unit=acpid-soft-reboot.service --priority=warning",
		"some actions had not begun; they run only if this is a restart count=2")

	client := l.connect()
	l.restart()
	l.pull(openLid)
	client.readUntil("^button/lid LID open$")
	l.waitForRecords("found ac.online", "slow", "found ac.online", "opened")
}
