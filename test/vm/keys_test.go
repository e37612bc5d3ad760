//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

func TestTheTargetsFollowThePowerSource(t *testing.T) {
	const targets = "systemctl is-active acpid-ac.target acpid-battery.target"
	l := setUp(t)
	l.restart()
	l.waitForOutput(targets, "active\ninactive")
	l.pull(unplug)
	l.waitForOutput(targets, "inactive\nactive")
	l.pull(plugIn)
	l.waitForOutput(targets, "active\ninactive")
}

func TestPollingFindsBatteryThresholds(t *testing.T) {
	l := setUp(t)
	l.rule("low", "on=battery.below 90%", "action=record low $ACPID_FIELD_PERCENT")
	l.rule("short", "on=battery.below 245min", "action=record short $ACPID_FIELD_MINUTES")
	l.restart()
	l.pull(unplug, drainBattery)
	l.waitForProperty("BatteryPercent", "i 93")
	l.waitForOutput("cat /sys/class/power_supply/BAT0/capacity", "93")
	// Twice, in case a reading that the first event caused is still to come: only the poll finds both.
	l.pull(drainBatterySilently)
	l.waitForRecords("low 86")
	l.pull(drainBatterySilently)
	l.waitForRecords("low 86", "short 237")
}

func TestInitialFiresOnceABoot(t *testing.T) {
	l := setUp(t)
	l.run("rm -f /run/acpid-ng/boot")
	l.rule("boot", "event=ac_adapter", "initial=yes", "action=record $ACPID_EVENT")
	l.restart()
	l.waitForRecords("ac.online")
	l.run("systemctl reload acpid; systemctl restart acpid; systemctl stop acpid; systemctl start acpid")
	l.pull(unplug)
	l.waitForRecords("ac.online", "ac.offline")
}

func TestBusyDebounceAndTimeout(t *testing.T) {
	l := setUp(t)
	l.useFIFO("")
	wait, open := l.waitPoint("busy")
	for _, policy := range []string{"queue", "skip", "replace"} {
		l.rule(policy, "event=^"+policy, "busy="+policy, "action=record start %e; "+wait+"; record end %e")
	}
	l.rule("burst", "event=^burst", "debounce=1s", "action=record %e")
	l.rule("hangs", "event=^hangs", "timeout=3s", "action=(trap '' TERM; exec setsid sleep 7777) & sleep 7777")
	l.restart()

	l.feed("queue 1", "skip 1", "replace 1")
	l.waitFor("three actions", func() bool { return len(l.records()) == 3 })
	l.feed("queue 2", "skip 2", "replace 2", "burst 1", "burst 2", "burst 3", "hangs")
	l.waitForRecord("start replace 2")
	l.waitForOutcome("hangs", report.TimedOut)
	l.waitForOutput("pgrep -c -f '^sleep 7777'", "0")
	open()
	l.waitForRecord("end queue 2")
	l.waitForNoActionUnits()
	want := []string{"burst 3", "end queue 1", "end queue 2", "end replace 2", "end skip 1",
		"start queue 1", "start queue 2", "start replace 1", "start replace 2", "start skip 1"}
	got := l.records()
	if !slices.Equal(slices.Sorted(slices.Values(got)), want) || slices.Index(got, "start queue 2") < slices.Index(got, "end queue 1") {
		t.Errorf("records are %q", got)
	}
}

func TestUnitsAndProperties(t *testing.T) {
	l := setUp(t)
	l.write("/run/systemd/system/existing.service", "[Service]", "Type=oneshot", "ExecStart=/usr/local/bin/record existing")
	l.rule("a-unit", "on=lid.close", "unit=existing")
	l.rule("b-missing", "on=lid.close", "unit=missing.service")
	l.rule("c-limits", "on=lid.close", "property=MemoryMax=50M", "property=Nice=7", "property=WorkingDirectory=/var", "property=Environment=A=b",
		"property=ProtectSystem=yes", `action=record $(cat /sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup)/memory.max) $(nice) $PWD $A $(test -w /usr || echo read-only)`)
	l.restart()
	l.pull(closeLid)
	l.waitForRecords("existing", "52428800 7 /var b read-only")
	if reason := l.waitForOutcome("b-missing", report.Failed).Reason; !strings.Contains(reason, "missing.service") {
		t.Errorf("the reason is %q", reason)
	}
}

func TestActionsReachTheUsersOwnBus(t *testing.T) {
	l := setUp(t)
	l.rule("active", "on=lid.close", "user=@active", `action=record $(id -un) $(busctl --user status | grep '^UID=') $(grep -o 'user@[0-9]*' /proc/self/cgroup); echo hello`)
	l.rule("named", "on=lid.open", "user=user", "action=record named $(id -un) $HOME")
	l.restart()
	l.pull(closeLid)
	if reason := l.waitForOutcome("active", report.Skipped).Reason; !strings.Contains(reason, "nobody") {
		t.Errorf("the reason is %q", reason)
	}
	l.pull(openLid)
	l.waitForRecords("named user /home/user")

	l.logIn(1)
	l.waitForOutput("loginctl show-session --value -p Name $(loginctl show-seat seat0 --value -p ActiveSession)", "user")
	l.waitForOutput("systemctl is-active user@1000", "active")
	l.pull(closeLid)
	l.waitForRecords("named user /home/user", "user UID=1000 user@1000")
	l.waitForJournal("-t acpid-action", "hello")
}

// letLogindAct gives logind back its say on the lid.
func (l *laptop) letLogindAct() {
	l.t.Helper()
	l.runAtEnd("systemctl restart systemd-logind")
	l.write("/etc/systemd/logind.conf.d/z-lid.conf", "[Login]", "HandleLidSwitch=lock")
	l.run("systemctl restart systemd-logind")
}

const listLocks = "systemd-inhibit --list --no-legend | grep -i acpid | grep -o -e 'handle-[a-z-]*' -e delay | sort"

func TestExclusiveTakesTheLidFromLogind(t *testing.T) {
	l := setUp(t)
	l.letLogindAct()
	l.rule("lid", "on=lid.close", "action=record lid")
	l.restart()
	if warnings := l.status().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "logind") {
		t.Errorf("the warnings are %q", warnings)
	}
	l.rule("lid", "on=lid.close", "exclusive=yes", "action=record lid")
	l.run("systemctl reload acpid")
	l.checkOutput(listLocks, "handle-lid-switch")
	if warnings := l.status().Warnings; len(warnings) != 0 {
		t.Errorf("the warnings are %q", warnings)
	}
	l.restart()
	l.waitForOutput(listLocks, "handle-lid-switch")
	l.run("systemctl stop acpid.service")
	l.waitForOutput(listLocks, "")
}

func TestAGestureOrAPowerCommandTakesItsButtonFromLogind(t *testing.T) {
	l := setUp(t)
	l.letLogindAct()
	l.rule("all", "event=.*", "action=true")
	l.rule("double", "on=button.power", "taps=2", "action=true")
	l.rule("nap", "event=button/sleep.*", "action=systemctl suspend")
	l.rule("shared", "on=button.restart", "exclusive=no", "action=systemctl reboot")
	l.restart()
	l.waitForOutput(listLocks, "handle-power-key\nhandle-suspend-key")
	if warnings := strings.Join(l.status().Warnings, "\n"); strings.Contains(warnings, "rule all") {
		t.Errorf("the status has advice for the rule that takes everything: %s", warnings)
	}
}
