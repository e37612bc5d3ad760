package dispatch_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"acpid-ng/internal/machine"
)

func TestOnePressIsOneEvent(t *testing.T) {
	rules := files{
		"a": "event=button/power.*|action=same", "b": "event=button/power|action=%e",
		"c": "event=LNXPWRBN|action=firmware", "d": "on=button.power|action=named",
	}
	withRig(t, rules, func(r *rig) {
		r.send(keyPress, firmwarePress)
		r.checkStarts("same@0s", keyPress+"@0s", "named@0s", firmwarePress+"@0s", "firmware@0s")
		r.check("lines", r.lines, keyPress, firmwarePress)
		r.check("signals", r.signals, "button.power")
	})
}

func TestPressesAreCountedRight(t *testing.T) {
	const pause = ""
	for name, c := range map[string]struct {
		lines   []string
		presses int
	}{
		"firmware first":             {[]string{firmwarePress, keyPress}, 1},
		"two quick presses":          {[]string{keyPress, firmwarePress, keyPress, firmwarePress}, 2},
		"two, read source by source": {[]string{keyPress, keyPress, firmwarePress, firmwarePress}, 2},
		"a keyboard's key twice":     {[]string{keyPress, keyPress}, 2},
		"too far apart":              {[]string{keyPress, pause, firmwarePress}, 2},
		"another button":             {[]string{keyPress, "button/sleep PNP0C0E:00 00000080 00000001"}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, files{"a": "event=^button|action=run"}, func(r *rig) {
				for _, line := range c.lines {
					if line == pause {
						r.wait(3 * time.Second)
					} else {
						r.send(line)
					}
				}
				if runs := len(r.runner.Starts()); runs != c.presses || len(r.signals) != c.presses {
					r.t.Errorf("%d runs and %d signals, want %d of each", runs, len(r.signals), c.presses)
				}
			})
		})
	}
}

func TestDroppingOneLineOfAPressKeepsTheOther(t *testing.T) {
	withRig(t, files{"a": "on=button.power|action=run", "z": "event=PBTN|action=<drop>"}, func(r *rig) {
		r.send(keyPress, firmwarePress)
		r.checkStarts("run@0s")
		r.check("lines", r.lines, firmwarePress)
	})
}

func TestTheLockFileDiscardsEventsButNotState(t *testing.T) {
	withRig(t, files{"a": "event=.|when=lid-closed|action=%e"}, func(r *rig) {
		lock := filepath.Join(r.dir, "lock")
		_ = os.WriteFile(lock, nil, 0o600)
		r.send("lid.close")
		_ = os.Remove(lock)
		r.send("after it")
		r.checkStarts("after it@0s")
		r.check("lines", r.lines, "after it")
	})
}

func TestNewEventsNeverReachLines(t *testing.T) {
	withRig(t, files{"all": "event=.*|action=%e"}, func(r *rig) {
		r.do(func() { r.Supplies(machine.Supplies{Present: true, Batteries: 1, Percent: 50}) })
		r.send("dock.attach", "usb.attach", "sleep.resume")
		r.checkStarts()
		r.check("lines", r.lines)
		r.check("signals", r.signals, "ac.offline", "battery.add", "battery.change", "dock.attach", "usb.attach", "sleep.resume")
	})
}

func TestDelay(t *testing.T) {
	withRig(t, files{"a": "on=lid.close|when=undocked|delay=3s|action=run"}, func(r *rig) {
		r.send("lid.close")
		r.wait(2 * time.Second)
		r.send("lid.open", "lid.close")
		r.wait(10 * time.Second)
		r.send("lid.open", "lid.close", "dock.attach")
		r.wait(10 * time.Second)
		r.send("dock.detach", "lid.open", "lid.close")
		r.load(nil)
		r.wait(10 * time.Second)
		r.checkStarts("run@5s")
		r.checkResults("a cancelled", "a succeeded", "a skipped", "a cancelled")
	})
}

func TestADroppedOppositeStillCancels(t *testing.T) {
	withRig(t, files{"a": "on=lid.close|delay=3s|action=run", "b": "event=LID open|action=<drop>"}, func(r *rig) {
		r.send("lid.close", "lid.open")
		r.checkResults("a cancelled")
	})
}

func TestABounceDoesNotCancelADelay(t *testing.T) {
	withRig(t, files{"a": "on=ac.offline|delay=3s|action=run"}, func(r *rig) {
		r.do(func() { r.Supplies(machine.Supplies{Present: true}) })
		r.send("ac_adapter AC 00000080 00000001", "ac_adapter AC 00000080 00000000")
		r.wait(time.Minute)
		r.checkStarts("run@3s")
	})
}

func TestAConditionWaitsForTheNextReadingOfAC(t *testing.T) {
	withRig(t, files{"a": "event=ac_adapter|when=battery|action=battery", "b": "event=ac_adapter|when=ac|action=ac"}, func(r *rig) {
		r.do(func() { r.Supplies(machine.Supplies{Present: true, OnAC: true}) })
		r.send("ac_adapter AC 00000080 00000000")
		r.wait(250 * time.Millisecond)
		r.do(func() { r.Supplies(machine.Supplies{Present: true}) })
		r.wait(time.Minute)
		r.checkStarts("battery@250ms")
	})
}

func TestDebounceRunsOnceWithTheLastEvent(t *testing.T) {
	withRig(t, files{"a": "event=^x|debounce=1s|action=%e"}, func(r *rig) {
		for i := range 3 {
			r.send(fmt.Sprint("x ", i))
			r.wait(500 * time.Millisecond)
		}
		r.wait(time.Minute)
		r.checkStarts("x 2@2s")
		r.checkResults("a merged", "a merged", "a succeeded")
	})
}

func TestHistoryKeepsTheLastThousand(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		for i := range 1500 {
			r.send(fmt.Sprint("x ", i))
		}
		if h := r.history(); len(h) != 1000 || h[0].Line != "x 500" || h[999].Sequence != 1500 {
			r.t.Errorf("%d records, from %+v to %+v", len(h), h[0], h[len(h)-1])
		}
	})
}
