//go:build laptop

package vm

import (
	"slices"
	"testing"

	"acpid-ng/internal/report"
)

// copyExample installs a shipped example as a user would. Only a long delay is cut short.
func (l *laptop) copyExample(name string) {
	l.t.Helper()
	l.run("sed -E 's/^delay=[0-9]{2,}s$/delay=2s/' /usr/share/doc/acpid-ng/examples/" + name + " >" + rulesDir + "/" + name)
}

// recordProgram stands in for a desktop program that the guest lacks.
func (l *laptop) recordProgram(name string) {
	l.t.Helper()
	path := "/usr/local/bin/" + name
	l.write(path, "#!/bin/sh", `record "$(id -un)" `+name+` "$@"`)
	l.run("chmod +x " + path)
}

func TestTheCriticalBatteryExample(t *testing.T) {
	l := setUp(t)
	l.useSwap()
	l.sleepWithClocksRunning(1)
	l.harmlessShutdown("poweroff")
	l.copyExample("critical-battery")
	l.rule("veto", "on=sleep.request", "action=false")
	l.rule("woke", "on=sleep.resume", "action=record $ACPID_FIELD_KIND")
	l.pull(slices.Repeat([]lever{drainBattery}, 14)...)
	l.waitForOutput("cat /sys/class/power_supply/BAT0/capacity", "2")
	l.restart()
	l.waitForState("charging", "battery<4%")
	l.waitForPhase("critical-battery", report.Inactive)

	// It hibernates in spite of the veto. After waking, the second hibernation fails.
	l.aroundSleep("test -s "+recordFile+" && swapoff /dev/vdb && echo none >/sys/power/pm_test", "swapon /dev/vdb")
	l.pull(plugInWeakCharger)
	l.waitForRecord("hibernate")
	l.waitForRecord("poweroff")
	l.run("systemctl stop acpid.service")
	l.waitForRecords("hibernate", "poweroff")
}

func TestTheDesktopExamples(t *testing.T) {
	l := setUp(t)
	for example, program := range map[string]string{
		"low-battery": "notify-send", "power-profile": "powerprofilesctl", "monitor-layout": "autorandr", "headphone-pause": "playerctl",
	} {
		l.copyExample(example)
		l.recordProgram(program)
	}
	l.logIn(1)
	l.run("rm -f /run/acpid-ng/boot") // The daemon takes this for a boot.
	l.restart()
	l.checkOutput("acpictl check", "4 rules checked, no problems")
	l.expectRecords("root powerprofilesctl set balanced")

	l.pull(unplug)
	l.expectRecords("root powerprofilesctl set power-saver")
	l.pull(slices.Repeat([]lever{drainBattery}, 12)...)
	l.waitForState("battery<17%")
	l.pull(drainBattery)
	l.expectRecords("user notify-send --urgency=critical Battery low 9% left")
	l.pull(drainBattery)
	l.waitForState("battery<3%")
	l.pull(plugIn)
	l.expectRecords("root powerprofilesctl set balanced")

	l.plugDisplay()
	l.expectRecords("user autorandr --change --default horizontal")
	l.run("acpictl inject headphone.unplug")
	l.expectRecords("user playerctl --all-players pause")
}
