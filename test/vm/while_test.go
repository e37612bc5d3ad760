//go:build laptop

package vm

import (
	"slices"
	"testing"

	"acpid-ng/internal/report"
)

// waitForPhase waits until a while= rule has come so far.
func (l *laptop) waitForPhase(rule string, phase report.Phase) {
	l.t.Helper()
	l.waitFor("rule "+rule+" to be "+string(phase), func() bool {
		return slices.ContainsFunc(l.status().StateRules, func(s report.StateRule) bool { return s.Name == rule && s.Phase == phase })
	})
}

func TestAStateKeepsItsUnitOverReloadsRestartsAndCrashes(t *testing.T) {
	l := setUp(t)
	l.write("/run/systemd/system/stay.service", "[Service]", "ExecStart=sleep infinity")
	l.rule("unit", "while=lid-closed !external-display", "unit=stay")
	l.rule("command", "while=lid-closed !external-display", "action=record on", "undo=record off $ACPID_FIELD_UNMET")
	l.pull(closeLid)
	l.restart()
	l.waitForRecords("on")
	l.waitForOutput("systemctl is-active stay || true", "active")

	l.run("systemctl reload acpid; systemctl restart acpid")
	l.signalDaemon("KILL")
	l.waitForOutput("systemctl show --value -p NRestarts -p SubState acpid | sort | xargs", "1 running")
	l.waitForPhase("command", report.Active)

	// The state ends while no daemon runs.
	l.run("systemctl stop acpid.service")
	l.plugDisplay()
	l.restart()
	l.waitForRecords("on", "off !external-display")
	l.waitForOutput("systemctl is-active stay || true", "inactive")
}
