//go:build laptop

package vm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

const recordKind = "action=record $ACPID_EVENT $ACPID_FIELD_KIND"

// sleepWithClocksRunning makes every sleep freeze all processes for some seconds, and no more.
func (l *laptop) sleepWithClocksRunning(seconds int) {
	l.t.Helper()
	l.runAtEnd("echo none >/sys/power/pm_test")
	l.run(fmt.Sprintf("echo freezer >/sys/power/pm_test; echo %d >/sys/module/suspend/parameters/pm_test_delay", seconds))
}

// useSwap lets the machine hibernate, and come straight back.
func (l *laptop) useSwap() {
	l.t.Helper()
	l.write("/etc/systemd/sleep.conf.d/test.conf", "[Sleep]", "HibernateMode=test_resume")
	l.runAtEnd("swapoff /dev/vdb")
	l.run("mkswap --quiet /dev/vdb; swapon /dev/vdb; cat /sys/block/vdb/dev >/sys/power/resume")
}

// aroundSleep has systemd run one command just before the kernel sleeps, and one just after.
func (l *laptop) aroundSleep(before, after string) {
	l.t.Helper()
	const hook = "/usr/lib/systemd/system-sleep/test"
	l.write(hook, "#!/bin/bash", `if [ "$1" = pre ]; then `+before+"; else "+after+"; fi")
	l.run("chmod +x " + hook)
}

// expectRecords waits for these lines, and then empties the records.
func (l *laptop) expectRecords(want ...string) {
	l.t.Helper()
	l.waitForRecords(want...)
	l.resetRecorder()
}

// twinButtons plugs in two input devices of one name. The command presses power on both.
func (l *laptop) twinButtons() (press string) {
	l.t.Helper()
	const fifo = "/run/twins.fifo"
	l.write("/run/twins.py", `import fcntl, os, struct
SET_TYPE, SET_KEY, SETUP, CREATE, EV_KEY, KEY_POWER = 0x40045564, 0x40045565, 0x405c5503, 0x5501, 1, 116
twins = [os.open("/dev/uinput", os.O_WRONLY) for _ in range(2)]
for twin in twins:
    fcntl.ioctl(twin, SET_TYPE, EV_KEY)
    fcntl.ioctl(twin, SET_KEY, KEY_POWER)
    fcntl.ioctl(twin, SETUP, struct.pack("8x80s4x", b"Twin"))
    fcntl.ioctl(twin, CREATE)
press = b"".join(struct.pack("16xHHi24x", EV_KEY, KEY_POWER, down) for down in (1, 0))
for _ in open(os.open("`+fifo+`", os.O_RDWR)):
    for twin in twins:
        os.write(twin, press)`)
	l.run("modprobe uinput; rm -f " + fifo + "; mkfifo " + fifo)
	l.background("exec python3 /run/twins.py")
	l.waitForOutput("acpictl status | grep -c Twin", "2")
	l.run("udevadm settle")
	return "echo >" + fifo
}

func TestEachKindOfSleepIsNamedInAllItsEvents(t *testing.T) {
	l := setUp(t)
	l.useSwap()
	l.sleepWithClocksRunning(1)
	l.rule("all", "on=sleep.* sleep.request", recordKind)
	l.rule("veto", "on=sleep.request", "action=! rm /run/veto")
	l.restart()
	sleeps := func(command, kind, end string) {
		t.Helper()
		l.run(command)
		l.expectRecords("sleep.prepare "+kind, "sleep.request "+kind, end+" "+kind)
		l.waitForOutput(listLocks, "delay")
	}
	for _, kind := range event.SystemdSleepKinds() {
		sleeps("systemctl "+kind, kind, "sleep.resume")
	}
	sleeps("touch /run/veto; systemctl hibernate", event.KindHibernate, "sleep.cancel")

	// No program's call tells what logind does by itself.
	const restartLogind = "systemctl reset-failed; systemctl restart systemd-logind"
	l.runAtEnd(restartLogind)
	l.write("/etc/systemd/logind.conf.d/zz-test.conf", "[Login]", "HandleSuspendKey=hybrid-sleep", "HoldoffTimeoutSec=0")
	l.run(restartLogind)
	l.waitForOutput(listLocks, "delay")
	sleeps("touch /run/veto; cat "+pressSleep.path(), event.KindHybridSleep, "sleep.cancel")

	l.run("systemctl start hibernate.target || true")
	l.waitFor("the sleep that logind did not announce", func() bool { return slices.Contains(l.records(), "sleep.request hibernate") })
}

func TestAHibernationResumesAndOneThatFailsIsCancelled(t *testing.T) {
	l := setUp(t)
	l.useSwap()
	l.write("/etc/devd.conf", `notify 0 { match "system" "ACPI"; match "subsystem" "Suspend|Resume"; action "record $subsystem $notify"; };`)
	l.rule("cancel", "on=sleep.cancel", recordKind)
	l.restart()
	l.run("systemctl hibernate")
	l.expectRecords("Suspend 0x04", "Resume 0x04")
	l.waitForOutput(listLocks, "delay")

	// The clocks stop while the image is made, and only then the swap is missed.
	l.aroundSleep("swapoff /dev/vdb", "swapon /dev/vdb")
	l.run("systemctl hibernate")
	l.expectRecords("Suspend 0x04", "sleep.cancel hibernate")
}

func TestASleepWithTheClocksRunning(t *testing.T) {
	l := setUp(t)
	const watchdog = 10
	l.runAtEnd("systemctl daemon-reload")
	l.write("/run/systemd/system/acpid.service.d/watchdog.conf", "[Service]", fmt.Sprint("WatchdogSec=", watchdog))
	l.run("systemctl daemon-reload")
	l.rule("ends", "on=sleep.resume sleep.cancel", "action=record $ACPID_EVENT")
	l.rule("power", "on=button.power", "action=record pressed")
	l.restart()
	pid, press, client := l.property("acpid", "MainPID"), l.twinButtons(), l.connect()
	l.sleepWithClocksRunning(watchdog + 2)
	l.aroundSleep("true", press)
	l.suspendAndWake()
	l.waitForRecords("sleep.resume")
	client.readUntil("^button/power")
	client.readUntil("^button/power")

	l.run(press)
	client.readUntil("^button/power")
	client.readUntil("^button/power")
	l.waitForOutcome("power", report.Succeeded)
	l.waitForNoActionUnits()
	l.waitForRecords("sleep.resume", "pressed")
	l.checkOutput("systemctl show --value -p MainPID acpid", pid)
	l.checkOutput("systemctl show --value -p WatchdogUSec acpid", fmt.Sprint(watchdog, "s"))
}

func TestARestartDuringASleepStillResumes(t *testing.T) {
	l := setUp(t)
	l.rule("ends", "on=sleep.resume sleep.cancel", recordKind)
	l.restart()
	l.sleepWithClocksRunning(1)
	l.aroundSleep("systemctl restart acpid", "true")
	l.suspendAndWake()
	l.expectRecords("sleep.resume suspend")

	// This daemon never runs again, and the next one starts when all is over.
	l.aroundSleep("pkill -STOP -x acpid", "true")
	l.suspendAndWake()
	l.signalDaemon("KILL")
	l.expectRecords("sleep.resume suspend")
}

func TestAWakeUpTellsWhatTheSleepCostAndRulesSeeTheNewState(t *testing.T) {
	l := setUp(t)
	l.rule("ac", "on=sleep.resume lid.close", "when=ac", "action=record stale")
	l.rule("battery", "on=sleep.resume lid.close", "when=battery", "action=record battery")
	l.restart()
	l.aroundSleep("cat "+drainBatterySilently.path(), "read -r _ <"+unplug.path()+"; read -r _ <"+closeLid.path())
	l.suspendAndWake()
	l.waitForRecords("battery", "battery")
	history := ask[[]report.Record](l, "history -n 100")
	fields := history[slices.IndexFunc(history, func(r report.Record) bool { return r.Name == event.SleepResume })].Fields
	if seconds, _ := strconv.Atoi(fields[event.FieldSeconds]); seconds < 1 || fields[event.FieldPercentUsed] != "7" || !strings.Contains(fields[event.FieldWokenBy], "rtc") {
		t.Errorf("sleep.resume has the fields %v", fields)
	}
}

func TestADropOnBatteryHidesOnlyTheUnplugging(t *testing.T) {
	l := setUp(t)
	l.rule("drop", "event=^ac_adapter", "when=battery", "action=<drop>")
	l.rule("line", "event=^ac_adapter.*1$", "action=record online")
	l.rule("never", "event=^ac_adapter.*0$", "action=record offline")
	l.restart()
	l.pull(unplug)
	l.waitForProperty("OnAC", "b false")
	l.pull(plugIn)
	l.waitForRecords("online")
}
