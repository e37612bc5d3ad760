//go:build laptop

package vm

import "testing"

func TestAWakeUpIsNoNVMeReset(t *testing.T) {
	l := setUp(t)
	const reset = "echo 1 >/sys/class/nvme/nvme0/reset_controller"
	l.rule("reset", "on=nvme.reset", "action=record reset $ACPID_FIELD_NAME")
	l.rule("lid", "on=lid.close", "action=record lid")
	l.monitor("drive_add 0 if=none,id=sleeper,file=null-co://,format=raw")
	l.monitor("device_add nvme,id=sleeping-ssd,serial=2,drive=sleeper")
	t.Cleanup(func() {
		l.monitor("device_del sleeping-ssd")
		l.waitForOutput("ls /sys/class/nvme", "")
	})
	l.waitForOutput("udevadm settle; ls /dev/nvme0n1", "/dev/nvme0n1")
	l.restart()
	l.run(reset)
	l.waitForRecords("reset nvme0")

	l.suspendAndWake()
	l.waitForOutput("acpictl history | grep -c 'waking up resets the controller'", "1")
	l.pull(closeLid)
	l.expectRecords("reset nvme0", "lid")
}
