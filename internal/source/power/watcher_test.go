package power

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/machine"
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

// A rig is a watcher over made-up supplies, on fake time.
type rig struct {
	*sourcetest.Recorder
	t       *testing.T
	sysfs   string
	watcher *Watcher
	uevents fakeUevents
	// ended releases the reads that are still stuck when the test ends.
	ended chan struct{}

	mu        sync.Mutex
	delivered []string
	last      machine.Supplies
	// faults is by "supply/attribute", or by "supply" for all that its driver answers.
	faults map[string]fault
	// reading counts the reads under way.
	reading int
}

// A fault makes a read slow, or fail.
type fault struct {
	delay time.Duration
	err   error
}

const forever = 1000 * time.Hour

// withSupplies leaves the start to the test.
func withSupplies(t *testing.T, descriptions []string, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{
			Recorder: sourcetest.New(t), t: t, sysfs: t.TempDir(), uevents: make(fakeUevents),
			ended: make(chan struct{}), faults: map[string]fault{},
		}
		defer close(r.ended)
		r.set(descriptions...)
		began := time.Now()
		r.watcher = open(r.Env(), Options{Sysfs: r.sysfs, Do: func(f func()) { f() }, Deliver: func(s machine.Supplies) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.last = s
			r.delivered = append(r.delivered, fmt.Sprintf("%v ac=%t %d%% %dmin", time.Since(began), s.OnAC, s.Percent, s.Minutes))
		}}, r.uevents, r.read)
		test(r)
	})
}

// withRig starts a laptop on AC at 80 %, whose adapter alone decides.
func withRig(t *testing.T, test func(r *rig)) {
	withSupplies(t, []string{"ac type=Mains online=1", "bat type=Battery status=Discharging energy_now=80 energy_full=100"}, func(r *rig) {
		writeTree(r.t, r.sysfs+platformDir, "dock.0 type=dock_station docked=1", "dock.1 type=ata_bay docked=1")
		r.start()
		r.expect(0, "0s ac=true 80% -1min")
		test(r)
	})
}

// start returns what the daemon's start-up waits for.
func (r *rig) start() <-chan struct{} {
	first := r.watcher.Await()
	sourcetest.Start(r.t, r.watcher)
	synctest.Wait()
	return first
}

// read takes the value first and the delay after, so a slow answer is an old one.
func (r *rig) read(folder, name string, limit time.Duration) (string, error) {
	value, err := sysfs.Read(folder, name, limit)
	r.mu.Lock()
	f, found := r.faults[filepath.Base(folder)+"/"+name]
	if !found && err == nil && name != "type" {
		f = r.faults[filepath.Base(folder)]
	}
	r.reading++
	r.mu.Unlock()
	if f.delay > 0 {
		select {
		case <-time.After(f.delay):
		case <-r.ended:
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reading--
	if f.err != nil {
		return "", f.err
	}
	return value, err
}

func (r *rig) fail(what string, f fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults[what] = f
}

func (r *rig) expectLast(want machine.Supplies) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.last != want {
		r.t.Errorf("got %+v, want %+v", r.last, want)
	}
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
		r.expect(dischargingPoll - 50*time.Millisecond)
		r.set("ac online=0")
		r.expect(150 * time.Millisecond)
		r.set("ac online=1")
		r.expect(time.Hour)
	})
}

func TestConstantRequestsDoNotStarve(t *testing.T) {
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
		r.expect(time.Minute, "30s ac=true 80% 120min")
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
