//go:build laptop

package vm

import (
	"fmt"
	"regexp"
	"strconv"
	"testing"

	"acpid-ng/internal/report"
)

func (l *laptop) signalDaemon(signal string) {
	l.t.Helper()
	l.run("systemctl kill --kill-who=main --signal=" + signal + " acpid")
}

func (l *laptop) waitForNewDaemon(oldPID string) {
	l.t.Helper()
	l.waitFor("a new daemon", func() bool {
		return l.property("acpid", "MainPID") != oldPID && l.property("acpid", "ActiveState") == "active"
	})
}

func TestACrashLosesNothingAndRepeatsNothing(t *testing.T) {
	l := setUp(t)
	wait, open := l.waitPoint("long")
	l.rule("long", "on=thermal.change", "action=record began; "+wait+"; record ended")
	l.rule("events", "on=button.sleep lid.close ac.offline", "action=record $ACPID_EVENT")
	l.restart()
	client := l.connect()
	l.pull(heatUp)
	l.waitForRecords("began")

	for i, step := range []struct {
		lever      lever
		line, name string
	}{{pressSleep, "^button/sleep PNP", "button.sleep"}, {closeLid, "LID close", "lid.close"}, {unplug, "^ac_adapter", "ac.offline"}} {
		pid := l.property("acpid", "MainPID")
		l.signalDaemon("STOP")
		l.pull(step.lever)
		l.signalDaemon("KILL")
		l.waitForNewDaemon(pid)
		client.readUntil(step.line)
		l.waitForRecord(step.name)
		if i == 0 {
			l.restart()
		}
	}
	open()
	l.waitForRecords("began", "button.sleep", "lid.close", "ac.offline", "ended")
	l.waitForNoActionUnits()
}

func TestARestartKeepsWaitingActionsAndTimeouts(t *testing.T) {
	l := setUp(t)
	l.rule("delayed", "on=lid.close", "delay=15s", "action=record delayed")
	l.rule("hangs", "on=lid.close", "timeout=15s", "action=record began; sleep 7777 & sleep 7777")
	l.restart()
	l.inject("lid.close")
	l.waitForRecords("began")
	l.restart()
	l.waitForRecords("began", "delayed")
	l.waitForOutput("pgrep -c -f '^sleep 7777'", "0")
	l.waitForNoActionUnits()
}

func TestALidListSleepsAfterARestartHalfwayThrough(t *testing.T) {
	l := setUp(t)
	const untilGone = "systemctl restart --no-block acpid; while test -d /proc/$pid; do sleep 0.05; done"
	for _, rest := range []string{
		`exec "systemctl restart acpid"; exec "record second"; exec "zzz";`,
		`exec "pid=$(pidof acpid); ` + untilGone + `"; exec "zzz && record second";`,
		`exec "pid=$(pidof acpid); ` + untilGone + `; zzz"; exec "record second";`,
	} {
		l.resetRecorder()
		l.write("/etc/apmd.conf", `apm_event SUSPENDREQ { exec "record first"; `+rest+` }`)
		l.run("systemctl reset-failed")
		l.restart()
		before := l.suspends()
		l.sleepsAfter(func() { l.pull(closeLid) })
		l.waitForOutcome("apmd-SUSPENDREQ", report.Succeeded)
		l.waitForNoActionUnits()
		l.waitForRecords("first", "second")
		if slept := l.suspends() - before; slept != 1 {
			t.Errorf("%s: the machine slept %d times", rest, slept)
		}
		l.pull(openLid)
		l.waitForProperty("LidClosed", "b false")
	}
}

func TestADeliberateStopReplaysNothing(t *testing.T) {
	l := setUp(t)
	l.rule("events", "on=button.sleep lid.* ac.* thermal.change", "action=record $ACPID_EVENT")
	l.restart()
	l.run("systemctl stop acpid.service")
	l.pull(pressSleep, closeLid, unplug)
	l.waitForOutput("cat /sys/class/power_supply/AC/online", "0")
	l.restart()
	l.waitForProperty("LidClosed", "b true")
	l.pull(heatUp)
	l.waitForRecords("thermal.change")
}

func TestTheBusGoesAndComesBack(t *testing.T) {
	l := setUp(t)
	l.rule("lid", "on=lid.*", "exclusive=yes", "action=record $ACPID_EVENT")
	l.harmlessShutdown("poweroff")
	l.sleepWithClocksRunning(1)
	l.restart()
	const bringBack = "systemctl unmask --runtime dbus.socket dbus.service; systemctl start dbus.socket dbus.service; systemctl restart systemd-logind"
	l.runAtEnd(bringBack)
	pid := l.property("acpid", "MainPID")
	l.run("systemctl mask --runtime dbus.socket dbus.service; systemctl stop dbus.socket dbus.service")
	l.pull(closeLid)
	l.waitForRecords("lid.close")
	l.checkPower("acpictl power poweroff", "1", "cannot reach the system bus")
	before := l.suspends()
	l.checkPower("acpictl power --force suspend poweroff", "0", "the screens are not locked")
	l.checkSuspendsSince(before, 1)
	l.checkPower("acpictl power --force poweroff", "0")
	l.waitForRecords("lid.close", "poweroff")
	l.run(bringBack)
	l.waitForOutput("busctl status org.acpid.Events1 | grep ^PID=", "PID="+pid)
	l.waitForProperty("LidClosed", "b true")
	monitor := l.background("exec dbus-monitor --system interface=org.acpid.Events1")
	monitor.readUntil("NameLost")
	l.pull(openLid)
	monitor.readUntil(`"lid.open"`)
	l.waitForOutput(listLocks, "handle-lid-switch")
}

func TestReexecAndRestartsOfPeersRunNothingTwice(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	wait, open := l.waitPoint("reexec")
	l.rule("long", "event=^long", "action="+wait+"; exit 5")
	l.rule("count", "event=^count", "action=true; record %e")
	l.rule("prepare", "on=sleep.prepare", "action=true")
	l.restart()
	l.feed("long")
	l.waitForOutcome("long", report.Running)
	var want []string
	for _, upset := range []string{"daemon-reexec", "daemon-reload", "restart systemd-logind", "daemon-reexec"} {
		for range 8 {
			want = append(want, fmt.Sprint("count ", len(want)))
		}
		l.feed(want[len(want)-8:]...)
		l.run("systemctl " + upset)
		l.waitForRecords(want...)
	}
	open()
	if outcome := l.waitForOutcome("long", report.Failed); outcome.ExitStatus == nil || *outcome.ExitStatus != 5 {
		t.Errorf("the outcome is %+v", outcome)
	}
	l.waitForNoActionUnits()
	l.waitForOutput(listLocks, "delay")
	if failed := l.status().Counters.ActionsFailed; failed != 1 {
		t.Errorf("%d actions failed", failed)
	}
}

func TestAStalledJournalWedgesNothing(t *testing.T) {
	l := setUp(t)
	l.useFIFO("-l")
	l.rule("power", "on=button.power", "action=record pressed")
	l.restart()
	l.runAtEnd("pkill -CONT -x systemd-journal")
	l.run("pkill -STOP -x systemd-journal; seq 20000 >" + eventFIFO)
	l.feed("button/power PBTN 00000080 00000000")
	l.waitForRecords("pressed")
	if l.status().Counters.LogLinesDropped == 0 {
		t.Error("no log line counts as dropped")
	}
}

func TestTheWatchdogRestartsAWedgedDaemon(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("systemctl stop acpid.service; systemctl daemon-reload")
	l.write("/run/systemd/system/acpid.service.d/watchdog.conf", "[Service]", "WatchdogSec=8s")
	l.run("systemctl daemon-reload")
	l.rule("lid", "on=lid.close", "action=record closed")
	l.restart()
	pid := l.property("acpid", "MainPID")
	l.signalDaemon("STOP")
	l.pull(closeLid)
	l.waitForNewDaemon(pid)
	l.waitForJournal("-u acpid", "Watchdog timeout")
	l.waitForRecords("closed")
}

func TestNoFreeDescriptorsStopsNoAction(t *testing.T) {
	l := setUp(t)
	l.rule("lid", "on=lid.close", "action=record closed")
	l.restart()
	l.run("prlimit --pid $(pidof acpid) --nofile=3:")
	late := l.background("exec acpi_listen")
	l.waitForJournal("-u acpid", "too many open files")
	l.pull(closeLid)
	l.waitForRecords("closed")
	l.run("prlimit --pid $(pidof acpid) --nofile=4096:")
	l.waitFor("the client to be accepted", func() bool { return l.status().Clients == 1 })
	l.pull(openLid)
	late.readUntil("LID open")
}

func TestAFloodIsBoundedAndThePowerButtonGetsThrough(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	l.rule("slow", "event=^flood", "action=record %e; sleep 2")
	l.rule("power", "on=button.power", "action=record pressed")
	l.restart()
	l.run(`{ yes flood 1 | head -n 10000; echo 'button/power PBTN 00000080 00000000'; yes flood 2 | head -n 9999; echo flood last; } >` + eventFIFO)
	l.waitForRecord("pressed")
	l.waitForRecord("flood last")
	l.waitForNoActionUnits()
	counters := l.status().Counters
	if counters.ActionsStarted+counters.ActionsMerged != 20001 || counters.ActionsStarted > 30 {
		t.Errorf("the counters are %+v", counters)
	}
}

func TestSandboxExposure(t *testing.T) {
	l := setUp(t)
	verdict := l.run("systemd-analyze security acpid.service | tail -n 1")
	t.Log(verdict)
	exposure, err := strconv.ParseFloat(regexp.MustCompile(`\d+\.\d`).FindString(verdict), 64)
	if err != nil || exposure > 2.5 {
		t.Errorf("the exposure is above 2.5: %s", verdict)
	}
}

func TestACommandSurvivesAReloadBeforeItStarts(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	wait, open := l.waitPoint("first")
	// Ordered after another unit, the action's waits while systemd reads it back from its file.
	l.write("/run/systemd/system/first.service", "[Service]", "Type=oneshot", "ExecStart=/bin/sh -c '"+wait+"'")
	l.write("/run/systemd/system/acpid-action-late-.service.d/wait.conf", "[Unit]", "After=first.service")
	l.rule("late", "event=^late", `action=x='a;b'; record "$x" "%e" 5%%`)
	l.run("systemctl daemon-reload; systemctl start --no-block first")
	l.restart()
	l.feed("late $x %n")
	l.waitForOutput("systemctl list-jobs | grep -c 'acpid-action-late.*waiting'", "1")
	l.run("systemctl daemon-reload; systemctl daemon-reexec")
	open()
	l.waitForRecords("a;b late $x %n 5%")
	l.waitForOutcome("late", report.Succeeded)
}
