//go:build laptop

package power

import (
	"os"
	"sync/atomic"
	"testing"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

func TestLaptopSuppliesAreFollowedByUevents(t *testing.T) {
	const unplug, plugIn, drain, refill = "TST0003", "TST0004", "TST0006", "TST0008"
	sink := sourcetest.New(t)
	var latest atomic.Value
	sourcetest.Start(t, Open(sink.Env(), Options{
		Sysfs: "/sys", Do: func(f func()) { f() },
		Deliver: func(s machine.Supplies) {
			// The time left is known only 10 s after a plug change.
			s.Minutes = unknown
			latest.Store(s)
		},
	}))
	reach := func(want machine.Supplies, levers ...string) {
		t.Helper()
		for _, lever := range levers {
			_, err := os.ReadFile("/sys/bus/acpi/devices/" + lever + ":00/hrv")
			peertest.Must(t, err)
		}
		defer func() { t.Logf("last reading %+v, wanted %+v", latest.Load(), want) }()
		peertest.Eventually(t, "the reading", func() bool { return latest.Load() == want })
	}
	reach(laptop(false, 100, unknown, machine.Discharging), refill, unplug)
	reach(laptop(false, 93, unknown, machine.Discharging), drain)
	reach(laptop(true, 100, unknown, machine.Charging), refill, plugIn)
}
