package sleepproof

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"acpid-ng/internal/peertest"
)

// kernelWith reads a made-up sysfs. A text that begins with "-> " is a link.
func kernelWith(t *testing.T, files map[string]string) Kernel {
	root := t.TempDir()
	for name, text := range files {
		path := filepath.Join(root, name)
		peertest.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, isLink := strings.CutPrefix(text, "-> "); isLink {
			peertest.Must(t, os.Symlink(target, path))
		} else {
			peertest.Must(t, os.WriteFile(path, []byte(text+"\n"), 0o644))
		}
	}
	return ReadKernel(root)
}

func TestCounts(t *testing.T) {
	if got := kernelWith(t, nil).Counts; got.Counted {
		t.Errorf("an empty sysfs gives %+v", got)
	}
	if got := kernelWith(t, map[string]string{"power/suspend_stats/success": "3", "power/suspend_stats/fail": "1"}).Counts; got != (Counts{Counted: true, Successes: 3, Failures: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestWakeCause(t *testing.T) {
	sysfs := func(irq, lidEvents, supplyEvents string) map[string]string {
		return map[string]string{
			"power/pm_wakeup_irq": irq, "kernel/irq/1/actions": "i8042", "kernel/irq/9/actions": "acpi",
			"class/wakeup/wakeup0/name": "PNP0C0D:00", "class/wakeup/wakeup0/event_count": lidEvents,
			"class/wakeup/wakeup0/device/driver": "-> ../drivers/button",
			"class/wakeup/wakeup1/name":          "BAT0", "class/wakeup/wakeup1/event_count": supplyEvents,
			"class/wakeup/wakeup1/device/subsystem": "-> ../class/power_supply",
		}
	}
	before := kernelWith(t, sysfs("", "1", "1"))
	for _, c := range []struct{ irq, lidEvents, want string }{
		{"1", "2", "i8042"}, {"7", "1", "irq 7"}, {"9", "2", "button PNP0C0D:00"}, {"", "2", "button PNP0C0D:00"}, {"9", "1", "acpi"}, {"", "1", ""},
	} {
		if got := kernelWith(t, sysfs(c.irq, c.lidEvents, "5")).WakeCause(before); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	if got := before.WakeCause(Kernel{}); got != "" {
		t.Errorf("with nothing to compare, the cause is %q", got)
	}
}
