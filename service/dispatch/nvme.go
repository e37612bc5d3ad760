package dispatch

import (
	"time"

	"acpid-ng/internal/event"
)

// wakingResetWindow is how long an NVMe controller may take to come back from a sleep. It is
// less than the 30 s after which the kernel resets one that does not answer.
const wakingResetWindow = 20 * time.Second

// isWakingReset reports whether ev is the reset with which the kernel starts a controller
// again after a sleep, even one that failed. Its uevent is the same as after a fault.
func (d *Dispatcher) isWakingReset(ev *event.Event) bool {
	if ev.Name != event.NVMeReset || ev.Origin == event.Injected {
		return false
	}
	return d.sleep.UnderWay() || d.loop.Since(d.sleepEnded) < wakingResetWindow
}
