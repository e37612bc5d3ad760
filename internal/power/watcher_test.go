package power

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/netlink"
)

// fakeUevents takes an empty uevent for an overflow.
type fakeUevents chan netlink.Uevent

func (f fakeUevents) Receive() (netlink.Uevent, error) {
	u, open := <-f
	switch {
	case !open:
		return u, os.ErrClosed
	case u.Subsystem == "":
		return u, netlink.ErrOverflow
	}
	return u, nil
}

func (f fakeUevents) Close() error {
	close(f)
	return nil
}

// A rig is a laptop on AC at 80 %, under a watcher, on fake time.
type rig struct {
	*sourcetest.Recorder
	t       *testing.T
	sysfs   string
	watcher *Watcher
	uevents fakeUevents

	mu        sync.Mutex
	delivered []string
}

func withRig(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{Recorder: sourcetest.New(t), t: t, sysfs: t.TempDir(), uevents: make(fakeUevents)}
		r.set("ac type=Mains online=1", "bat type=Battery status=Charging energy_now=80 energy_full=100")
		writeTree(t, r.sysfs+platformDir, "dock.0 type=dock_station docked=1", "dock.1 type=ata_bay docked=1")
		began := time.Now()
		var err error
		r.watcher, err = open(r.Env(), r.sysfs, func(s machine.Supplies) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.delivered = append(r.delivered, fmt.Sprintf("%v ac=%t %d%% %dmin", time.Since(began), s.OnAC, s.Percent, s.Minutes))
		}, r.uevents)
		peertest.Must(t, err)
		r.expect(0, "0s ac=true 80% -1min")
		sourcetest.Start(t, r.watcher)
		test(r)
	})
}

func (r *rig) set(descriptions ...string) { writeSupplies(r.t, r.sysfs, descriptions...) }

func (r *rig) change(descriptions ...string) {
	r.set(descriptions...)
	r.uevents <- netlink.Uevent{Subsystem: "power_supply"}
}

// expect lets time pass, and checks the deliveries since the last call.
func (r *rig) expect(during time.Duration, want ...string) {
	r.t.Helper()
	time.Sleep(during)
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.delivered, want) {
		r.t.Errorf("got %q, want %q", r.delivered, want)
	}
	r.delivered = nil
}

func TestBounceGivesOneAnswer(t *testing.T) {
	for flips, want := range map[int]string{3: "400ms ac=false 80% -1min", 4: "400ms ac=true 80% -1min"} {
		withRig(t, func(r *rig) {
			for i := range flips {
				r.change(fmt.Sprintf("ac online=%d", i%2))
				if i < flips-1 {
					r.expect(150 * time.Millisecond / time.Duration(flips-1))
				}
			}
			r.expect(time.Hour, want)
		})
	}
}

func TestPollInsideABounceIsNotBelieved(t *testing.T) {
	withRig(t, func(r *rig) {
		r.expect(restingPoll - 50*time.Millisecond)
		r.set("ac online=0")
		r.expect(150 * time.Millisecond)
		r.set("ac online=1")
		r.expect(time.Hour)
	})
}

func TestConstantKicksDoNotStarve(t *testing.T) {
	withRig(t, func(r *rig) {
		r.set("ac online=0")
		for range 15 {
			r.watcher.Refresh()
			time.Sleep(90 * time.Millisecond)
		}
		r.expect(0, "1.25s ac=false 80% -1min")
	})
}

func TestCachedBatteryIsReadAgain(t *testing.T) {
	withRig(t, func(r *rig) {
		r.watcher.Refresh()
		r.expect(1250*time.Millisecond, "250ms ac=true 80% -1min")
		r.set("bat energy_now=79")
		r.expect(time.Second, "1.3s ac=true 79% -1min")
	})
}

func TestPolling(t *testing.T) {
	withRig(t, func(r *rig) {
		r.set("bat status=Discharging power_now=40")
		r.uevents <- netlink.Uevent{Subsystem: "usb"}
		r.expect(time.Minute, "1m0s ac=true 80% 120min")
		r.set("bat status=Charging energy_now=40 power_now=99")
		r.expect(time.Minute, "1m30s ac=true 40% 60min")
		r.set("bat present=0")
		r.expect(time.Minute, "2m30s ac=true -1% -1min")
		r.set("ac online=0")
		r.expect(time.Hour) // There is no poll without a battery.
	})
}

func TestNoFreeDescriptorsIsNoPlugIn(t *testing.T) {
	withRig(t, func(r *rig) {
		r.set("ac online=0")
		restore := sourcetest.ExhaustDescriptors(r.t)
		r.watcher.Refresh()
		r.expect(2 * time.Second)
		restore()
		r.expect(time.Second, "2.25s ac=false 80% -1min")
		if got := r.Faults("cannot read the supplies"); got != 2 {
			r.t.Errorf("%d faults, want 2", got)
		}
	})
}

func TestDocksAndOverflow(t *testing.T) {
	withRig(t, func(r *rig) {
		for _, station := range []string{"dock.0", "dock.1"} {
			r.uevents <- netlink.Uevent{Subsystem: "platform", DevPath: platformDir + "/" + station, Vars: map[string]string{"EVENT": "undock"}}
		}
		r.uevents <- netlink.Uevent{}
		r.expect(time.Second, "250ms ac=true 80% -1min")
		attach := event.New(event.DockAttach, "dock.0", nil)
		baseline := *attach
		baseline.Origin = event.Baseline
		if diff := cmp.Diff([]*event.Event{&baseline, event.New(event.DockDetach, "dock.0", nil), attach}, r.Take()); diff != "" {
			r.t.Error(diff)
		}
	})
}
