//go:build laptop

package vm

import (
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

func TestApmdListsOwnTheirRequests(t *testing.T) {
	l := setUp(t)
	l.write("/etc/apmd.conf",
		`apm_event SUSPENDREQ { exec "sync && sync && sync"; exec "record request"; exec "zzz"; }`,
		`apm_event USERSUSPENDREQ { exec "record button"; exec "apm -z"; }`,
		`apm_event NORMRESUME, STANDBYRESUME { exec "record resumed $ACPID_FIELD_KIND"; }`,
		`apm_event POWERSTATECHANGE { exec "record power"; }`,
		`apm_battery 93% discharging { exec "record 93"; }`)
	l.restart()
	l.checkOutput(listLocks, "handle-lid-switch\nhandle-suspend-key")
	l.sleepsAfter(func() { l.pull(closeLid) })
	l.waitForRecords("request", "resumed suspend")
	l.pull(openLid)

	l.resetRecorder()
	l.suspendAndWake()
	l.waitForRecords("request", "resumed suspend")

	l.resetRecorder()
	l.pull(unplug)
	l.waitForRecords("power")
	l.pull(drainBattery)
	l.waitForRecords("power", "93")

	l.resetRecorder()
	l.sleepsAfter(func() { l.pull(pressSleep) })
	l.waitForRecords("button", "resumed suspend")
}

func TestApmdListsKeepTheMachineAwake(t *testing.T) {
	l := setUp(t)
	for commands, reason := range map[string]string{
		`exec "exit 4"; exec "zzz";`:   "exit status 4",
		`reject; exec "record after";`: "rejects",
		`exec "true";`:                 "without asking to sleep",
	} {
		l.write("/etc/apmd.conf", "apm_event SUSPENDREQ { "+commands+" }")
		l.restart()
		l.checkStaysAwake(func() { l.pull(closeLid) }, reason)
		l.checkStaysAwake(func() { l.run("systemctl suspend") }, reason)
		l.waitForNoActionUnits()
		l.pull(openLid)
		l.waitForProperty("LidClosed", "b false")
	}
	l.waitForRecords("after", "after")
}

func TestApmdStandsByInsteadOfSuspending(t *testing.T) {
	l := setUp(t)
	l.write("/etc/apmd.conf",
		`apm_event SUSPENDREQ { reject; exec "record rejected"; exec "apm -Z"; }`,
		`apm_event USERSTANDBYREQ { exec "record standby"; exec "apm -Z"; }`,
		`apm_event STANDBYRESUME { exec "record woke"; }`,
		`apm_event NORMRESUME { exec "record wrong"; }`)
	l.restart()
	l.sleepsAfter(func() { l.run("systemctl suspend") })
	l.waitForRecords("rejected", "standby", "woke")
}

func TestPwractionTasks(t *testing.T) {
	l := setUp(t)
	l.write("/etc/pwr/sys/events", "class my 100", "event my/idle 1", "event my/tune 2", "event my/listen 3")
	l.write("/etc/pwr/sys/actions",
		`powerfail:signal/PWR:sched=ts@max:!record "$1" "$2" $(nice) $(test $PWRD_PID = $(pidof acpid) -a $PWRTASK_PID = $$ && echo pids)`,
		`snooze:my/idle,signal/USR1::![ "X`+"`who | wc -l`"+`" = X0 ] && exec pwrsend -f "$3" apm=system set/idle`,
		`lock:my/tune::lock -p`,
		`sched:my/tune::sched rr@5`,
		`ear:my/listen::!record listening; read message <"$3"; record heard $message`)
	l.restart()
	l.run("systemctl kill --kill-who=main -s PWR acpid")
	l.waitForRecords("powerfail signal/PWR -20 pids")

	l.resetRecorder()
	l.run("acpictl send my/listen")
	l.waitForRecords("listening")
	l.run("acpictl send my/idle --to ear")
	l.waitForRecords("listening", "heard my/idle")

	l.sleepsAfter(func() { l.run("acpictl send my/idle") })

	l.run("acpictl send my/tune")
	l.waitForOutcome("sched", report.Succeeded)
	l.waitForOutcome("lock", report.Succeeded)
	if state := l.run("pid=$(pidof acpid); chrt -p $pid; grep VmLck /proc/$pid/status"); !strings.Contains(state, "SCHED_RR") || strings.HasSuffix(state, " 0 kB") {
		t.Errorf("after lock and sched the daemon has:\n%s", state)
	}
}

func TestPwractionTerminationSequence(t *testing.T) {
	l := setUp(t)
	actions := func(work string) {
		l.write("/etc/pwr/sys/actions",
			"term:signal/TERM:queue=hipri,always:term",
			"stop:pwrd/terminate:queue=hipri:stop",
			"work:pwrd/terminate::!"+work,
			"idle:pwrd/terminate::idle",
			"exit:pwrd/terminate::exit 7")
		l.restart()
	}
	actions("sleep 1; record drained")
	l.run("systemctl kill --kill-who=main acpid")
	l.waitForOutput("systemctl show --value -p ExecMainStatus acpid", "7")
	if records := l.records(); len(records) != 1 {
		t.Errorf("the daemon exited before its queue was drained: %q", records)
	}

	l.runAtEnd("pkill -f '^sleep 7777'")
	actions("sleep 7777")
	l.run("systemctl stop acpid.service")
	l.checkOutput("systemctl show --value -p Result acpid", "success")
}
