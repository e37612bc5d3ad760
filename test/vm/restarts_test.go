//go:build laptop

package vm

import (
	"net"
	"strconv"
	"strings"
	"testing"
)

const (
	lidCloseLine = "button/lid LID close"
	lidOpenLine  = "button/lid LID open"
)

// delayForUser starts a user's daemon that has nothing to do but wait for one delayed action.
func (l *laptop) delayForUser() account {
	l.t.Helper()
	a := l.enableFor("user")
	a.rule("later", "on=button.sleep", "delay=1h", "action=record later")
	l.startUserManager()
	l.run(a.command("systemctl --user start acpid; acpictl --user inject button.sleep"))
	a.waitForStatus("1 waiting")
	return a
}

func TestAnIdleUsersDaemonTellsARestartFromAStop(t *testing.T) {
	l := setUp(t)
	l.restart()
	a := l.delayForUser()
	l.run(a.command("systemctl --user restart acpid; systemctl --user restart acpid"))
	a.waitForStatus("1 waiting")

	const mainPID = "systemctl --user show --value --property=MainPID acpid"
	crashed := l.run(a.command(mainPID))
	l.run("kill -KILL " + crashed)
	l.waitFor("the next daemon", func() bool { pid := l.run(a.command(mainPID)); return pid != crashed && pid != "0" })
	a.waitForStatus("1 waiting")

	l.run(a.command("systemctl --user stop acpid; systemctl --user start acpid"))
	a.waitForStatus("0 waiting")
}

// The name makes test/vm/run build the releases.
func TestUpgradeFromEachReleaseKeepsAnIdleUsersDelay(t *testing.T) {
	l := setUpRelease(t, "/root/work/releases/c11a4f7.deb")
	a := l.delayForUser()
	l.checkOutput(a.command("systemctl --user show --value --property=NFileDescriptorStore acpid"), "0")
	l.run("dpkg --install " + ourPackage)
	a.waitForStatus("version " + l.versionOf(ourPackage))
	a.waitForStatus("1 waiting")
}

// connectMany returns once the daemon has accepted them all.
func (l *laptop) connectMany(count int) {
	l.t.Helper()
	before := l.status().Clients
	for range count {
		l.waitFor("room in the socket's backlog", func() bool {
			conn, err := net.Dial("unix", "/run/acpid.socket")
			if err == nil {
				l.t.Cleanup(func() { conn.Close() })
			}
			return err == nil
		})
	}
	l.waitForClients(before + count)
}

func (l *laptop) waitForClients(want int) {
	l.t.Helper()
	l.waitFor(strconv.Itoa(want)+" clients", func() bool { return l.status().Clients == want })
}

func (l *laptop) waitForStored(least int) {
	l.t.Helper()
	l.waitFor(strconv.Itoa(least)+" stored descriptors", func() bool {
		stored, _ := strconv.Atoi(l.property("acpid.service", "NFileDescriptorStore"))
		return stored >= least
	})
}

func TestClientsCannotCrowdTheStore(t *testing.T) {
	const storedClients = 2048
	l := setUp(t)
	l.useFIFO("")
	wait, open := l.waitPoint("crowd")
	l.rule("slow", "on=lid.close", "action=record began; "+wait+"; exit 3")
	l.restart()
	first := l.connect()
	l.connectMany(1029)
	l.waitForStored(1030)
	l.restart()
	l.waitForClients(1030)

	l.t.Log("a worker comes after more clients than the store could hold")
	l.connectMany(3200)
	l.waitForStored(storedClients)
	l.feed(lidCloseLine)
	l.waitForRecords("began")
	l.crash()
	l.waitForClients(storedClients)
	l.waitForJournal("-u acpid", "a restart will disconnect")
	open()
	l.waitForJournal("-u acpid --output-fields=ACPID_EXIT_STATUS", "3")
	l.feed(lidOpenLine)
	first.readUntil(lidOpenLine)
	l.waitForRecords("began")
}

func TestUpgradeFromEachReleaseTakesOverAFullStore(t *testing.T) {
	for _, release := range []string{firstRelease, "c11a4f7"} {
		t.Run(release, func(t *testing.T) {
			l := setUpRelease(t, "/root/work/releases/"+release+".deb")
			l.useFIFO("")
			l.restart()
			first := l.connect()
			l.connectMany(1029)
			l.waitForStored(1024)
			l.run("dpkg --install " + ourPackage)
			l.checkRunningVersion(ourPackage)
			l.waitForStored(1025)
			l.crash()
			l.feed(lidCloseLine)
			first.readUntil(lidCloseLine)
		})
	}
}

func TestABadByteInTheRecordRepeatsAndLosesNothing(t *testing.T) {
	const record = "/run/acpid-ng/record.jsonl"
	l := setUp(t)
	l.useFIFO("")
	l.rule("soon", "event=^soon", "delay=1s", "action=record soon")
	l.rule("later", "event=^later", "delay=1h", "action=record later")
	l.rule("last", "event=^last", "action=record last")
	l.restart()
	l.feed("later 1", "soon")
	l.waitForRecords("soon")
	l.feed("later 2")
	l.waitForBacklog(0, 2)

	// The first line with a place is the one that tells of the action's start.
	l.run(`sed -i '0,/"Place"/s/"Place"/"Place#/' ` + record)
	l.crash()
	l.waitForJournal("-u acpid", record)
	l.feed("last")
	l.waitForRecords("soon", "last")
	l.waitForBacklog(0, 2)
}

func TestWhatAFIFOHasToldOutlastsARestart(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.rule("lid", "while=lid-closed", "action=record shut", "undo=record lid undone")
	l.rule("edge", "on=lid.close", "action=record closed")
	l.rule("mains", "while=battery", "action=record unplugged", "undo=record mains undone")
	l.rule("last", "event=^last", "action=record last")
	l.restart()
	l.feed(lidCloseLine, "ac_adapter ACPI0003:00 00000080 00000000")
	l.takeRecords("shut", "closed", "unplugged")
	for _, end := range []func(){l.restart, l.crash} {
		end()
		if state := l.status().State; !state.LidClosed || state.OnAC {
			t.Errorf("the state is %+v", state)
		}
		l.feed(lidCloseLine, "last")
		l.takeRecords("last")
	}
	l.feed(lidOpenLine, "ac_adapter ACPI0003:00 00000080 00000001")
	l.takeRecords("lid undone", "mains undone")
}

func TestADirectActionOutlivesARestart(t *testing.T) {
	l := setUp(t)
	l.useFIFO("--runner=direct")
	wait, open := l.waitPoint("direct")
	l.rule("slow", "on=lid.close", "action=record began; "+wait+"; record ended")
	l.restart()
	l.feed(lidCloseLine)
	l.waitForRecords("began")
	l.restart()
	open()
	l.waitForRecords("began", "ended")
}

func TestTheSocketFlagsApplyToTheUnitsSocket(t *testing.T) {
	const access = "stat --format='%a %G' /run/acpid.socket"
	l := setUp(t)
	l.runAtEnd("systemctl daemon-reload; systemctl stop acpid.socket")
	l.write("/run/systemd/system/acpid.socket.d/access.conf", "[Socket]", "SocketMode=0662", "SocketGroup=disk")
	l.run("systemctl daemon-reload")
	for _, step := range []struct{ flags, want, warning string }{
		{"", "662 disk", ""},
		{"-g adm -m 0660", "660 adm", ""},
		{"-g adm -m 0660", "660 adm", ""},
		{"-g adm", "662 adm", ""},
		{"-m 0666", "666 disk", ""},
		{"-g nonesuch -m 0600", "600 disk", `there is no group "nonesuch"`},
		{"", "662 disk", ""},
	} {
		l.options(step.flags)
		l.restart()
		l.checkOutput(access, step.want)
		warnings := strings.Join(l.status().Warnings, "\n")
		if strings.Contains(warnings, "socket") != (step.warning != "") || !strings.Contains(warnings, step.warning) {
			t.Errorf("with %q the status warns: %s", step.flags, warnings)
		}
	}

	l.t.Log("a new socket gets the flags too, and its own settings back")
	l.options("-g adm -m 0660")
	l.restart()
	l.run("rm /run/systemd/system/acpid.socket.d/access.conf; systemctl daemon-reload; systemctl restart acpid.socket acpid.service")
	l.checkOutput(access, "660 adm")
	l.checkOutput(asUser("acpi_listen -t 1 2>&1 | grep -oi 'permission denied' | head -n 1 | tr P p"), "permission denied")
	l.options("")
	l.restart()
	l.checkOutput(access, "666 root")

	l.t.Log("what the sandbox forbids is not passed over in silence")
	l.write("/run/systemd/system/acpid.service.d/start.conf", "[Service]", "ExecStart=", "ExecStart=/usr/sbin/acpid -f -g adm -m 0660")
	l.run("systemctl daemon-reload")
	l.restart()
	l.checkOutput(access, "660 root")
	l.waitForJournal("-u acpid --priority=err", `cannot give the socket to group`)
}
