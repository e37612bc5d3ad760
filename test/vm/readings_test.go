//go:build laptop

package vm

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
)

const madeUpSupplies = "/run/supplies"

// setSupply takes words of the form attribute=value. The daemon is told by the real battery's uevent.
func (l *laptop) setSupply(name string, attributes ...string) {
	l.t.Helper()
	for _, pair := range attributes {
		attribute, value, _ := strings.Cut(pair, "=")
		l.write(filepath.Join(madeUpSupplies, name, attribute), value)
	}
	l.run("echo change >/sys/class/power_supply/BAT0/uevent")
}

func TestARecalibrationSetsNoRuleOffUntilTheChargerIsPulled(t *testing.T) {
	l := setUp(t)
	l.setSupply("AC", "type=Mains", "online=1")
	l.setSupply("BAT0", "type=Battery", "status=Not charging", "capacity=50", "charge_behaviour=auto [force-discharge]")
	l.setSupply("BAT1", "type=Battery", "status=Charging", "capacity=0", "voltage_now=0")
	l.runAtEnd("systemctl daemon-reload")
	l.write("/run/systemd/system/acpid.service.d/supplies.conf", "[Service]", "BindReadOnlyPaths="+madeUpSupplies+":/sys/class/power_supply")
	l.run("systemctl daemon-reload")
	l.rule("critical", "while=discharging battery<4%", "action=record critical")
	l.rule("level", "while=battery<4%", "action=record level")
	l.rule("edge", "on=battery.below 4%", "action=record edge")
	l.write("/etc/apmd.conf", `apm_event BATTERYLOW { exec "record apmd"; }`)
	l.restart()

	l.setSupply("BAT0", "status=Discharging", "capacity=2")
	l.waitForProperty("BatteryPercent", "i 2")
	status := l.status()
	if status.Counters.ActionsStarted != 0 || status.Waiting != 0 {
		t.Errorf("rules ran during a recalibration: %q", l.records())
	}
	if !slices.ContainsFunc(status.Sources, func(h source.Health) bool { return h.Device == "BAT1" && strings.Contains(h.Detail, "0 V") }) {
		t.Errorf("the status does not name the dead pack: %+v", status.Sources)
	}

	l.setSupply("BAT0", "status=Not charging")
	l.setSupply("AC", "online=0")
	for _, rule := range []string{"critical", "level", "edge", "apmd"} {
		l.waitForRecord(rule)
	}
}

func TestAWakeUpEndsAnInjectedStateAndIsNoKeyPress(t *testing.T) {
	l := setUp(t)
	l.rule("wakeup", "on=key.wakeup", "action=record pressed")
	l.rule("made-up", "while=tablet battery", "action=record begun", "undo=record ended")
	l.restart()
	l.inject("tablet.enter")
	l.inject("ac.offline")
	l.waitForRecords("begun")
	l.suspendAndWake()
	l.waitForRecords("begun", "ended")
	l.waitForProperty("TabletMode", "b false")
	l.waitForProperty("OnAC", "b true")
	if slices.ContainsFunc(ask[[]report.Record](l, "history -n 100"), func(r report.Record) bool { return r.Name == "key.wakeup" }) {
		t.Error("the wake-up counts as a key press")
	}
}
