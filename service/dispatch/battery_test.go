package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/machine"
)

// bootWith starts the daemon as at a boot, with the readings that come before its start-up ends.
func (r *rig) bootWith(ruleFiles files, readings func()) {
	r.do(r.Halt)
	r.close()
	r.endLoop()
	r.assemble(nil)
	r.load(ruleFiles)
	readings()
	r.do(func() { r.FinishStartup(true) })
}

func TestALowBatteryAtBootFiresOnce(t *testing.T) {
	ruleFiles := files{
		"a":         "on=battery.below 5% ac.offline|action=$ACPID_EVENT",
		"b":         "on=battery.below 5%|initial=no|action=old",
		"c":         "on=battery.below 2%|action=lower",
		"d":         "on=battery.above 1%|action=above",
		"e":         "on=battery.below 5%|delay=30s|action=delayed",
		"apmd.conf": `apm_battery 5% discharging { exec "apm"; } apm_event POWERSTATECHANGE { exec "change"; }`,
		"devd.conf": `notify 0 { match "subsystem" "ACAD"; action "adapter"; };`,
	}
	withRig(t, nil, func(r *rig) {
		r.bootWith(ruleFiles, func() { r.battery(false, machine.Discharging, 3) })
		r.battery(false, machine.Discharging, 2)
		r.wait(31 * time.Second)
		r.battery(false, machine.Discharging, 2)
		r.checkStarts("apm@0s", "battery.below@0s", "delayed@31s")
	})
	withRig(t, nil, func(r *rig) {
		r.bootWith(ruleFiles, func() { r.battery(true, machine.Charging, 3) })
		r.checkStarts()
	})
}

func TestAnEarlyBatteryEventDoesNotHideALowLevel(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.bootWith(files{"a": "on=battery.below 5% 3%|action=$ACPID_FIELD_THRESHOLD"}, func() {
			r.battery(false, machine.Discharging, 3)
			r.send("battery PNP0C0A:00 00000080 00000001")
			r.battery(false, machine.Discharging, 2)
		})
		r.checkStarts("3%@0s", "5%@0s")
	})
}

func TestAPowerCommandSparesABatteryThatCharges(t *testing.T) {
	withRig(t, files{"a": "while=battery<4%|action=poweroff", "b": "while=battery<4%|delay=1s|action=warn"}, func(r *rig) {
		r.battery(true, machine.Charging, 1)
		r.wait(2 * time.Second)
		r.battery(true, machine.Charging, 1)
		r.checkStarts("warn@2s")
		r.battery(true, machine.Discharging, 1)
		r.checkStarts("warn@2s", "poweroff@2s")
	})
}
