//go:build laptop

package vm

import (
	"fmt"
	"os"
	"strconv"
	"time"
)

// lever is a device in test/laptop/laptop.asl that changes the hardware when it is read.
type lever string

const (
	closeLid             lever = "TST0001"
	openLid              lever = "TST0002"
	unplug               lever = "TST0003"
	plugIn               lever = "TST0004"
	pressSleep           lever = "TST0005"
	drainBattery         lever = "TST0006" // by 7 %
	drainBatterySilently lever = "TST0007" // by 7 %, with no event
	refillBattery        lever = "TST0008"
	heatUp               lever = "TST0009" // by 10 K
	coolDown             lever = "TST000A"
	plugInWeakCharger    lever = "TST000B" // the battery goes on discharging
)

func (v lever) path() string {
	return "/sys/bus/acpi/devices/" + string(v) + ":00/hrv"
}

// hasHardware is false in the container.
func hasHardware() bool {
	return os.Getenv("LAPTOP_GUEST") == "vm"
}

// pull works the levers in order. The kernel reports each a moment later, and reads the state
// only then: wait for the effect of one before pulling its opposite.
func (l *laptop) pull(levers ...lever) {
	l.t.Helper()
	if !hasHardware() {
		l.t.Fatal("the container has no levers: use l.inject, or take this test out of test/vm/lists/container")
	}
	for _, v := range levers {
		_, err := os.ReadFile(v.path())
		l.must(err)
	}
}

// monitor has the host give QEMU a command, such as "sendkey volumeup". It does not wait.
func (l *laptop) monitor(command string) {
	fmt.Printf("\n@monitor %s\n", command)
}

func (l *laptop) pressPower() {
	l.monitor("system_powerdown")
}

// suspends counts the times that the machine has really slept since it booted.
func (l *laptop) suspends() int {
	l.t.Helper()
	count, err := strconv.Atoi(l.run("cat /sys/power/suspend_stats/success"))
	l.must(err)
	return count
}

// sleepsAfter calls cause, and waits until the machine has slept and systemd has finished waking.
// The clock ends every sleep after 10 s.
func (l *laptop) sleepsAfter(cause func()) {
	l.t.Helper()
	before := l.suspends()
	cause()
	l.waitFor("the machine to sleep and wake", func() bool { return l.suspends() > before })
	l.waitForOutput("busctl get-property org.freedesktop.login1 /org/freedesktop/login1 "+
		"org.freedesktop.login1.Manager PreparingForSleep", "b false")
}

func (l *laptop) suspendAndWake() {
	l.t.Helper()
	l.sleepsAfter(func() { l.run("systemctl suspend") })
}

// reboot does not return, and runs no clean-up: the test starts again with rebooted true.
func (l *laptop) reboot() {
	l.t.Helper()
	l.rebootBy("systemctl reboot")
}

func (l *laptop) rebootBy(command string) {
	l.t.Helper()
	if l.t.Failed() {
		l.t.FailNow()
	}
	_, err := l.try(command) // The shutdown may end systemctl itself.
	time.Sleep(patience)
	l.t.Fatalf("the machine did not reboot (error: %v)", err)
}

func rebooted() bool {
	return os.Getenv("LAPTOP_REBOOTED") != ""
}
