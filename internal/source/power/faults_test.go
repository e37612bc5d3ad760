package power

import (
	"fmt"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
)

var (
	pluggedIn = []string{"ac type=Mains online=1", "bat type=Battery status=Charging capacity=80"}
	unplugged = []string{"ac type=Mains online=0", "bat type=Battery status=Discharging energy_now=80 energy_full=100 power_now=40"}
)

func (r *rig) expectHealth(supply string, want source.Condition) {
	r.t.Helper()
	if got := r.Health(supply); got.State != want {
		r.t.Errorf("%s is %+v, want %s", supply, got, want)
	}
}

func (r *rig) expectClosed(done <-chan struct{}, want bool) {
	r.t.Helper()
	closed := false
	select {
	case <-done:
		closed = true
	default:
	}
	if closed != want {
		r.t.Errorf("the wait is over: %t, want %t", closed, want)
	}
}

func TestUnreadableBatteryIsWaitedForAndThenLeftOut(t *testing.T) {
	tree := []string{
		"ac type=Mains online=0",
		"big type=Battery status=Discharging energy_now=24000000 energy_full=24000000",
		"low type=Battery status=Discharging energy_now=700000 energy_full=24000000",
	}
	withSupplies(t, tree, func(r *rig) {
		r.fail("big", fault{err: unix.ENODEV})
		r.start()
		r.expect(time.Second, "0s ac=false -1% -1min")
		r.expectHealth("big", source.Failed)
		r.fail("big", fault{})
		r.expect(5*time.Second, "5s ac=false 51% -1min")
		r.expectHealth("big", source.Gone)
		r.fail("big", fault{err: unix.ENODEV})
		r.expect(time.Hour, "2m5s ac=false 3% -1min")
		// A part that was broken before a sleep is not waited for again.
		r.watcher.Woke()
		r.expect(time.Minute, "1h0m6.25s ac=false 3% -1min")
	})
}

func TestUnreadableEmptyBayStaysEmpty(t *testing.T) {
	withSupplies(t, append([]string{"bay type=Battery present=0"}, unplugged...), func(r *rig) {
		r.start()
		r.fail("bay", fault{err: unix.EIO})
		r.expect(time.Hour, "0s ac=false 80% 120min")
	})
}

func TestUnreadableAdapterLeavesItToTheBattery(t *testing.T) {
	withSupplies(t, pluggedIn, func(r *rig) {
		r.fail("ac", fault{err: unix.EAGAIN})
		r.expectClosed(r.start(), true)
		r.expectHealth("ac", source.Failed)
		r.change("bat status=Discharging")
		r.expect(time.Minute, "0s ac=true 80% -1min", "250ms ac=false 80% -1min")
		r.fail("bat", fault{err: unix.EAGAIN})
		r.expect(time.Minute, "1m0.55s ac=true 80% -1min")
	})
}

func TestRatesAreNotUsedDuringATransition(t *testing.T) {
	withSupplies(t, unplugged, func(r *rig) {
		r.start()
		r.set("bat power_now=4000")
		r.watcher.Woke()
		r.expect(9*time.Second, "0s ac=false 80% 120min", "250ms ac=false 80% -1min")
		r.set("bat power_now=80")
		r.expect(11*time.Second, "10.3s ac=false 80% 60min")
		r.change("ac online=1", "bat status=Charging")
		r.expect(20*time.Second, "20.25s ac=true 80% 60min")
		r.change("ac online=0", "bat status=Discharging power_now=20")
		r.expect(20*time.Second, "40.25s ac=false 80% -1min", "50.3s ac=false 80% 240min")
	})
}

func TestWeakChargerLeavesTheBatteryDischarging(t *testing.T) {
	withSupplies(t, []string{"usb type=USB online=1", "ac type=Mains online=0", "bat type=Battery status=Discharging capacity=10"}, func(r *rig) {
		r.start()
		for percent := 10; percent >= 0; percent-- {
			r.set(fmt.Sprintf("bat capacity=%d", percent))
			time.Sleep(dischargingPoll + time.Millisecond)
			r.expectLast(laptop(true, percent, unknown, machine.Discharging))
		}
	})
}

func TestBatteryThatLagsBehindAnUnplugging(t *testing.T) {
	for lag, want := range map[time.Duration][]string{
		time.Second:     {"1.3s ac=false 80% -1min"},
		4 * time.Second: {"1.3s ac=true 80% -1min", "4.55s ac=false 80% -1min"},
	} {
		withSupplies(t, pluggedIn, func(r *rig) {
			r.start()
			r.expect(0, "0s ac=true 80% -1min")
			r.change("ac online=0")
			time.Sleep(lag)
			r.set("bat status=Discharging")
			r.expect(time.Hour, want...)
		})
	}
}

func TestStuckBatteryHoldsUpOneReading(t *testing.T) {
	withSupplies(t, pluggedIn, func(r *rig) {
		r.start()
		r.fail("bat", fault{delay: forever})
		r.change("ac online=0")
		r.expect(10*time.Second, "0s ac=true 80% -1min", "1.75s ac=false 80% -1min")
		r.expectHealth("bat", source.Failed)
		r.change("ac online=1")
		r.expect(time.Hour, "10.25s ac=true 80% -1min", "2m0.3s ac=true -1% -1min")
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.reading != 1 {
			t.Errorf("%d reads are stuck, want 1", r.reading)
		}
	})
}

func TestSlowBatteryIsReadInTheEnd(t *testing.T) {
	withSupplies(t, pluggedIn, func(r *rig) {
		r.fail("bat", fault{delay: 3 * time.Second})
		first := r.start()
		r.expect(5*time.Second, "1.5s ac=true -1% -1min")
		r.expectClosed(first, false)
		r.expect(time.Second, "6s ac=true 80% -1min")
		r.expectClosed(first, true)
		r.set("bat capacity=81")
		r.expect(time.Hour, "1m12s ac=true 81% -1min")
	})
}

func TestStartWaitsForTheACState(t *testing.T) {
	withSupplies(t, unplugged, func(r *rig) {
		r.fail("ac", fault{err: unix.EAGAIN})
		r.fail("bat", fault{err: unix.EAGAIN})
		first := r.start()
		r.expect(20500 * time.Millisecond)
		r.expectClosed(first, false)
		r.fail("bat", fault{})
		r.expect(time.Second, "21s ac=false 80% -1min")
		r.expectClosed(first, true)
	})
}

func TestStartDoesNotWaitForEver(t *testing.T) {
	for stuck, limit := range map[string]time.Duration{"bat/capacity": levelLimit, "ac/type": acLimit} {
		withSupplies(t, []string{"ac type=Mains online=1", "bat type=Battery status=Full capacity=100"}, func(r *rig) {
			r.fail(stuck, fault{delay: forever})
			first := r.start()
			time.Sleep(limit - time.Second)
			r.expectClosed(first, false)
			time.Sleep(2 * time.Second)
			r.expectClosed(first, true)
		})
	}
}

func TestAnOlderReadingAnswersNoRequest(t *testing.T) {
	for name, request := range map[string]func(*Watcher){"Refresh": (*Watcher).Refresh, "Woke": (*Watcher).Woke} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.fail("ac", fault{delay: time.Second})
				r.watcher.Refresh()
				r.expect(time.Second)
				r.set("ac online=0")
				request(r.watcher)
				r.expect(time.Minute, "2.25s ac=false 80% -1min")
			})
		})
	}
}

func TestNothingFromBeforeASleepIsDelivered(t *testing.T) {
	withRig(t, func(r *rig) {
		r.set("bat energy_now=3")
		r.fail("bat/energy_now", fault{delay: time.Minute})
		r.expect(40 * time.Second)
		r.fail("bat/energy_now", fault{})
		r.set("bat energy_now=100")
		r.watcher.Woke()
		r.expect(time.Minute, "40.25s ac=true -1% -1min", "50.3s ac=true -1% -1min", "1m30s ac=true 100% -1min")
	})
}

func TestRequestsDuringEveryReadingDoNotStarve(t *testing.T) {
	withRig(t, func(r *rig) {
		r.fail("ac", fault{delay: time.Second})
		r.set("ac online=0")
		for range 20 {
			r.watcher.Refresh()
			time.Sleep(410 * time.Millisecond)
		}
		r.expectLast(laptop(false, 80, unknown, machine.Discharging))
	})
}
