package sleepproof

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/kernel/sysfs"
)

// Kernel is what the kernel tells of its sleeps at one moment.
type Kernel struct {
	Counts
	// Interrupt names the users of the interrupt that ended the last sleep, if one did.
	Interrupt string
	// Signals counts the events of each wakeup source that has had any. It is nil if unread.
	Signals map[string]uint64
}

// ReadKernel reads sysfs, mounted at root. It may wait, and so belongs off the loop.
func ReadKernel(root string) Kernel {
	power := filepath.Join(root, "power")
	k := Kernel{Counts: ReadCounts(root), Signals: map[string]uint64{}}
	if irq := sysfs.Attribute(power, "pm_wakeup_irq"); irq != "" {
		k.Interrupt = cmp.Or(sysfs.Attribute(filepath.Join(root, "kernel/irq", irq), "actions"), "irq "+irq)
	}
	sources, _ := filepath.Glob(filepath.Join(root, "class/wakeup/*"))
	for _, source := range sources {
		// A supply signals at every change, whatever woke the machine.
		if count, _ := strconv.ParseUint(sysfs.Attribute(source, "event_count"), 10, 64); count > 0 && linkName(source, "device/subsystem") != "power_supply" {
			k.Signals[strings.TrimSpace(linkName(source, "device/driver")+" "+sysfs.Attribute(source, "name"))] += count
		}
	}
	return k
}

func linkName(folder, link string) string {
	target, _ := os.Readlink(filepath.Join(folder, link))
	_, name := filepath.Split(target)
	return name
}

// WakeCause is empty if the kernel does not tell.
func (k Kernel) WakeCause(before Kernel) string {
	// All that the firmware handles shares this interrupt.
	const firmware = "acpi"
	if before.Signals == nil || (k.Interrupt != "" && k.Interrupt != firmware) {
		return k.Interrupt
	}
	var signalled []string
	for source, count := range k.Signals {
		if count > before.Signals[source] {
			signalled = append(signalled, source)
		}
	}
	slices.Sort(signalled)
	return cmp.Or(strings.Join(signalled, ", "), k.Interrupt)
}
