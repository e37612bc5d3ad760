//go:build laptop

package clock

import (
	"os/exec"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
)

func TestLaptopClockIsSet(t *testing.T) {
	peertest.NeedGuest(t)
	sink, _ := start(t)
	before := Slept()
	for _, step := range []time.Duration{time.Minute, -time.Minute} {
		to := unix.NsecToTimeval(time.Now().Add(step).UnixNano())
		if err := unix.Settimeofday(&to); err != nil {
			t.Fatal(err)
		}
		if ev := sink.Next(); ev.Name != event.ClockChange || ev.Device != "clock" {
			t.Errorf("got %+v", ev)
		}
	}
	if extra, drift := sink.Take(), Slept()-before; len(extra) > 0 || drift.Abs() > 100*time.Millisecond {
		t.Errorf("%d more events; slept for %v", len(extra), drift)
	}
}

func TestLaptopClockJumpsOverASleep(t *testing.T) {
	peertest.NeedGuest(t)
	sink, _ := start(t)
	before := Slept()
	if output, err := exec.Command("rtcwake", "--mode", "mem", "--seconds", "8").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if ev, slept := sink.Next(), Slept()-before; ev.Name != event.ClockChange || slept < time.Second {
		t.Errorf("got %s after a sleep of %v", ev.Name, slept)
	}
}
