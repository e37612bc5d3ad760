package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/event"
)

// sendFrom handles a line from an input device, which is named as all its twins are.
func (r *rig) sendFrom(node, line string) {
	ev := event.FromLine(line)
	ev.Device, ev.Node = "Button", node
	r.do(func() { r.Handle(ev) })
}

func (r *rig) pressOn(nodes ...string) {
	for _, node := range nodes {
		r.sendFrom(node, keyPress)
	}
}

func TestOnePressOnTwoDevices(t *testing.T) {
	const otherFirmware = "button/power PNP0C0C:00 00000080 00000001"
	withRig(t, files{"a": "on=button.power|action=named", "b": "event=PBTN|action=%e", "c": "event=power|action=same"}, func(r *rig) {
		r.pressOn("event0")
		r.send(firmwarePress)
		r.wait(250 * time.Millisecond)
		r.sendFrom("event1", keyPress+" K")
		r.send(otherFirmware)
		r.checkStarts("named@0s", keyPress+"@0s", "same@0s")
		r.check("signals", r.signals, "button.power")
		r.check("lines", r.lines, keyPress, firmwarePress, keyPress+" K", otherFirmware)
	})
}

func TestPressesOnTwoDevicesAreCountedRight(t *testing.T) {
	const pause, volume = "", "button/volumeup VOLUP 00000080 00000000"
	for name, c := range map[string]struct {
		nodes   []string
		presses int
	}{
		"three devices":         {[]string{"a", "b", "c"}, 1},
		"a held key":            {[]string{"a", "b", "a", "b", "a", "b"}, 3},
		"read device by device": {[]string{"a", "a", "b", "b"}, 2},
		"one device repeats":    {[]string{"a", "b", "a", "a"}, 3},
		"too far apart":         {[]string{"a", pause, "b"}, 2},
	} {
		withRig(t, files{"a": "on=key.volumeup|action=run"}, func(r *rig) {
			for _, node := range c.nodes {
				if node == pause {
					r.wait(251 * time.Millisecond)
				} else {
					r.sendFrom(node, volume)
				}
			}
			if runs := len(r.runner.Starts()); runs != c.presses || len(r.signals) != c.presses {
				r.t.Errorf("%s: %d runs and %d signals, want %d of each", name, runs, len(r.signals), c.presses)
			}
		})
	}
}

func TestARuleForTheSlowerDeviceStillRuns(t *testing.T) {
	withRig(t, files{"a": "on=button.power|match=device ^Button$|action=run"}, func(r *rig) {
		r.send(keyPress)
		r.pressOn("event1")
		r.checkStarts("run@0s")
		r.check("signals", r.signals, "button.power")
	})
}
