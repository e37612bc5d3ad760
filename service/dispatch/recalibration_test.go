package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/machine"
)

func TestARecalibrationSetsNoLowBatteryRuleOff(t *testing.T) {
	for name, text := range map[string]string{
		"critical":  critical,
		"level":     "while=battery<4%|action=run",
		"negated":   "while=!battery>4%|action=run",
		"minutes":   "while=battery<10min|action=run",
		"guarded":   "on=battery.change|when=battery<4%|action=run",
		"edge":      "on=battery.below 4%|action=run",
		"apmd.conf": `apm_battery 3% discharging { exec "run"; }`,
		"devd.conf": `notify 0 { match "system" "PMU"; match "type" "shutdown-threshold"; action "run"; };`,
		"actions":   "low:apm/battery-low::!run",
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, files{name: text}, func(r *rig) {
				reading := machine.Supplies{Present: true, OnAC: true, Batteries: 1, Status: machine.Idle, Recalibrating: true}
				runDown := func() {
					for _, level := range []int{50, 2, 1} {
						reading.Percent, reading.Minutes = level, level
						r.do(func() { r.Supplies(reading) })
						r.wait(time.Minute)
					}
				}
				runDown()
				r.checkStarts()
				reading.Status, reading.Recalibrating = machine.Discharging, false
				runDown()
				if len(r.runner.Starts()) == 0 {
					t.Error("on a weak charger, the rule does not run")
				}
			})
		})
	}
}
