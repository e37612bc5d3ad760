//go:build laptop

package vm

import (
	"strings"
	"testing"
)

const (
	supportPackage = "/root/work/acpi-support-base.deb"
	nextPackage    = "/root/work/acpid-ng-next.deb"

	usersOptions = "--confdir /etc/acpi/events --socketmode 0666"
)

// setUpDebian returns a laptop as its owner might have it before the switch: Debian's acpid and
// acpi-support-base, a rule and options of their own.
func setUpDebian(t *testing.T) *laptop {
	t.Helper()
	l := attach(t)
	l.runAtEnd("dpkg --purge acpi-support-base")
	if rebooted() {
		return l
	}
	l.reset()
	l.run("dpkg --purge acpid-ng acpid && dpkg --install " + debianPackage + " " + supportPackage)
	l.rule("mine", "event=button/lid LID close", "action=record lid")
	l.run(`echo 'OPTIONS="` + usersOptions + `"' >>` + optionsFile)
	l.restart()
	return l
}

// checkUsersSetUp checks that the running daemon has the rule and options from setUpDebian.
func (l *laptop) checkUsersSetUp() {
	l.t.Helper()
	l.waitForOutput("systemctl is-active acpid.service acpid.socket", "active\nactive")
	if command := l.run("ps -o args= " + l.property("acpid.service", "MainPID")); !strings.HasSuffix(command, usersOptions) {
		l.t.Errorf("the daemon runs as %q, without the options %q", command, usersOptions)
	}
	l.checkOutput("ls "+rulesDir, "mine\npowerbtn-acpi-support")
	l.resetRecorder()
	l.cycleLid(l.connect())
	l.waitForRecords("lid")
}

// checkTakenOver checks that our daemon is the one that runs now and at boot.
func (l *laptop) checkTakenOver() {
	l.t.Helper()
	l.checkOutput("systemctl is-enabled acpid.service acpid.socket", "enabled\nenabled")
	l.checkOutput("dpkg --verify acpid-ng | grep -v "+optionsFile+"; dpkg --audit; find /etc/systemd -name 'acpid*' -xtype l", "")
	l.checkUsersSetUp()
	l.checkRunningVersion(ourPackage)
	l.checkOutput("systemctl is-system-running --wait", "running")
}

// checkRunningVersion asks the daemon, as an ordinary user, whether it came from that package file.
func (l *laptop) checkRunningVersion(deb string) {
	l.t.Helper()
	l.waitForOutput(asUser("busctl --auto-start=no get-property org.acpid.Events1 /org/acpid/Events1 org.acpid.Events1 Version"),
		`s "`+l.versionOf(deb)+`"`)
}

// versionOf returns the version that the programs in a package file report.
func (l *laptop) versionOf(deb string) string {
	l.t.Helper()
	return strings.TrimSuffix(l.run("dpkg-deb --field "+deb+" Version"), "-1")
}

func (l *laptop) cycleLid(client *stream) {
	l.t.Helper()
	l.pull(closeLid)
	client.readUntil("^button/lid LID close$")
	l.pull(openLid)
	client.readUntil("^button/lid LID open$")
}

func TestPackageReplacesDebianAcpid(t *testing.T) {
	l := setUpDebian(t)
	if rebooted() {
		l.checkTakenOver()
		return
	}
	// Unlike apt, dpkg removes the old package's files after it has unpacked ours.
	l.run("dpkg --install " + ourPackage)
	l.checkTakenOver()
	l.run("dpkg --purge acpid")
	l.checkTakenOver()
	l.reboot()
}

func TestPackageGoesBackToDebianAcpid(t *testing.T) {
	l := setUpDebian(t)
	l.apt("install " + ourPackage)
	l.checkTakenOver()

	l.apt("-o Dpkg::Options::=--force-confold install " + debianPackage) // The default answer about edited options.
	l.run("dpkg --purge acpid-ng")
	l.checkOutput("dpkg --verify acpid | grep -v "+optionsFile+"; dpkg-divert --list '*acpid*'", "")
	l.checkOutput("systemctl is-enabled acpid.socket acpid.path", "enabled\nenabled")
	l.checkUsersSetUp()
	l.run("cmp /proc/" + l.property("acpid.service", "MainPID") + "/exe " + debianRoot + "/usr/sbin/acpid")
}

func TestPackageUpgradeKeepsClients(t *testing.T) {
	l := setUp(t)
	l.restart()
	client := l.connect()
	listener := l.background(asUser(debianRoot + "/usr/bin/acpi_listen"))
	l.waitForOutput("ss --no-header --unix state established src /run/acpid.socket | wc -l", "2")
	l.runAtEnd("dpkg --install " + ourPackage)
	checkUser := l.startUserForUpgrade()
	l.cycleLid(client)

	l.run("rm " + busAlias) // The first release had none.
	l.apt("install " + nextPackage)
	l.checkRunningVersion(nextPackage)
	l.pull(unplug)
	client.readUntil("^ac_adapter .* 00000000$")
	listener.readUntil("^ac_adapter .* 00000000$")
	checkUser(nextPackage)
	l.checkBusStartsDaemon()
}

func TestPackageRemovalLeavesSleepLidAndPowerButton(t *testing.T) {
	l := setUp(t)
	l.rule("veto", "on=sleep.request", "action=false")
	l.rule("owner", "on=lid.close button.power", "exclusive=yes", "action=record taken")
	l.restart()

	l.apt("remove acpid-ng")
	l.checkOutput("pgrep --exact acpid || find /usr/lib/systemd -name 'acpid*'", "")
	l.checkOutput("ls "+rulesDir, "owner\nveto")
	l.suspendAndWake()

	l.runAtEnd("systemctl restart systemd-logind")
	l.write("/etc/systemd/logind.conf.d/suspend.conf",
		"[Login]", "HandlePowerKey=suspend", "HandleLidSwitch=suspend", "HoldoffTimeoutSec=0")
	l.run("systemctl restart systemd-logind")
	l.sleepsAfter(l.pressPower)
	l.sleepsAfter(func() {
		// logind would suspend again and again while the lid stays closed.
		l.write("/usr/lib/systemd/system-sleep/open-lid", "#!/bin/sh", "cat "+openLid.path())
		l.run("chmod +x /usr/lib/systemd/system-sleep/open-lid")
		l.pull(closeLid)
	})

	l.apt("install " + ourPackage)
	l.checkOutput("systemctl is-enabled acpid.service; systemctl is-active acpid.service", "enabled\nactive")
}

// TestMakeInstall unpacks what `git clone`, `make` and `make install DESTDIR=...` gave on the host.
func TestMakeInstall(t *testing.T) {
	const tarball = "/root/work/installed.tar"
	l := attach(t)
	l.reset()
	l.run("dpkg --purge acpid-ng acpid")
	l.options("--logevents")
	l.runAtEnd(`systemctl disable --now acpid.socket acpid.service
		tar --list --file=` + tarball + ` | grep -v '/$' | (cd / && xargs rm)
		systemctl daemon-reload`)
	l.run("tar --extract --no-overwrite-dir --directory=/ --file=" + tarball)
	l.checkOutput("cat "+optionsFile, `OPTIONS="--logevents"`)

	l.rule("lid", "event=button/lid LID close", "action=record lid; echo from the rule")
	l.rule("sleep", "on=sleep.request", "action=record request")
	l.run("systemctl daemon-reload && systemctl reload dbus && systemctl enable --now acpid")
	l.checkOutput("readlink /proc/"+l.property("acpid.service", "MainPID")+"/exe", "/usr/local/libexec/acpid-ng/acpid")
	l.cycleLid(l.connect())
	l.waitForJournal("-t acpid-action", "from the rule")
	l.suspendAndWake()
	l.waitForRecords("lid", "request")
	l.checkNoUnitWarning("true")

	l.checkBusStartsDaemon()
}
