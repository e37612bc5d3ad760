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
	w, err := Open(sink.Env(), "/sys", func(s machine.Supplies) { latest.Store(s) })
	peertest.Must(t, err)
	sourcetest.Start(t, w)
	reach := func(want machine.Supplies, levers ...string) {
		t.Helper()
		for _, lever := range levers {
			_, err := os.ReadFile("/sys/bus/acpi/devices/" + lever + ":00/hrv")
			peertest.Must(t, err)
		}
		defer func() { t.Logf("last reading %+v, wanted %+v", latest.Load(), want) }()
		peertest.Eventually(t, "the reading", func() bool { return latest.Load() == want })
	}
	reach(laptop(false, 100, 300, machine.Discharging), refill, unplug)
	reach(laptop(false, 93, 279, machine.Discharging), drain)
	reach(laptop(true, 100, 300, machine.Charging), refill, plugIn)
}
