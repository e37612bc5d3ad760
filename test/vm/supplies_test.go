//go:build laptop

package vm

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/source"
)

// failedSupplies counts the supplies that the status shows as not answering.
func (l *laptop) failedSupplies() int {
	return len(slices.DeleteFunc(l.status().Sources, func(h source.Health) bool {
		return h.Source != "power" || h.State != source.Failed
	}))
}

func TestSuppliesThatDoNotAnswerHoldUpNothing(t *testing.T) {
	for name, fault := range map[string]string{"EAGAIN": "error=EAGAIN", "stuck": "delay_enter=600s"} {
		t.Run(name, func(t *testing.T) {
			l := setUp(t)
			l.pull(unplug)
			l.rule("press", "on=button.power", "action=record pressed")
			l.rule("found", "on=ac.*", "initial=yes", "action=record found $ACPID_EVENT")
			l.rule("edge", "on=ac.* battery.add", "action=record edge $ACPID_EVENT")
			// The + lifts the sandbox, which forbids tracing. With -D the daemon stays the main process.
			l.runAtEnd("systemctl daemon-reload")
			l.write("/run/systemd/system/acpid.service.d/strace.conf", "[Service]", "ExecStart=",
				"ExecStart=+strace -D -f -o /dev/null -e trace=read -e inject=read:"+fault+
					" -P "+l.run("realpath /sys/class/power_supply/*/online")+
					" -P "+l.run("realpath /sys/class/power_supply/BAT0/status")+" /usr/sbin/acpid --foreground")
			l.run("rm -f /run/acpid-ng/boot; systemctl daemon-reload")
			l.restart()
			tracer := l.run("awk '/^TracerPid/ {print $2}' /proc/" + l.property("acpid.service", "MainPID") + "/status")
			if tracer == "0" {
				t.Fatal("the daemon is not traced")
			}

			l.pressPower()
			l.waitForRecords("pressed")
			l.waitFor("both supplies to show as failed", func() bool { return l.failedSupplies() == 2 })
			l.checkOutput("systemctl is-active acpid-ac.target acpid-battery.target", "inactive\ninactive")

			l.run("kill -KILL " + tracer)
			l.waitForRecords("pressed", "found ac.offline")
			l.waitForOutput("systemctl is-active acpid-battery.target", "active")
			l.waitFor("both supplies to recover", func() bool { return l.failedSupplies() == 0 })
			l.pull(plugIn)
			l.waitForRecord("edge ac.online")
			l.waitForRecord("found ac.online")
			if got := l.records(); len(got) != 4 {
				t.Errorf("there are false edges among %q", got)
			}
		})
	}
}

func TestLockFileOnAStalledMountIsNoLock(t *testing.T) {
	const folder = "/run/stalling"
	l := setUp(t)
	l.run("mkdir " + folder + "; touch " + folder + "/lock")
	l.runAtEnd("rm -r " + folder)
	l.options("-L " + folder + "/lock")
	l.rule("press", "on=button.power", "action=record pressed")
	l.restart()
	l.pressPower()
	l.waitFor("the press to be discarded", func() bool { return l.status().Counters.EventsDiscarded > 0 })

	// Nothing reads the device, so every look-up waits until it is closed.
	device, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	l.must(err)
	l.must(unix.Mount("stalled", folder, "fuse", 0, fmt.Sprintf("fd=%d,rootmode=40000,user_id=0,group_id=0,allow_other", device)))
	func() {
		defer func() {
			l.must(unix.Close(device))
			l.must(unix.Unmount(folder, unix.MNT_DETACH))
		}()
		l.pressPower()
		l.waitForRecords("pressed")
		if warnings := l.status().Warnings; slices.ContainsFunc(warnings, isAboutLockFile) {
			t.Errorf("the status warns %q", warnings)
		}
	}()
	l.waitFor("the lock to count again", func() bool { return slices.ContainsFunc(l.status().Warnings, isAboutLockFile) })
}

func isAboutLockFile(warning string) bool { return strings.Contains(warning, "lock file") }
