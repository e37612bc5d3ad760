//go:build laptop

package evdev

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest/uinput"
)

const codeKP1, codeF13, codeF14 = 79, 183, 184

func onDevice(name string, bindings []*event.Binding) []*event.Binding {
	for _, b := range bindings {
		b.Wants = func(device string, _ event.Fields) bool { return device == name }
	}
	return bindings
}

// checkKeys compares all key events so far.
func (b *bench) checkKeys(want ...string) {
	b.t.Helper()
	var got []string
	for _, ev := range b.Take() {
		if ev.Name.IsKey() {
			got = append(got, describeKey(ev))
		}
	}
	if !slices.Equal(got, want) {
		b.t.Errorf("got %q, want %q", got, want)
	}
}

func TestLaptopOnlyBoundKeysGetThrough(t *testing.T) {
	pad, other := uinput.Plug(t, "pad", []uint16{codeF13, codeF14, codeMute}), uinput.Plug(t, "other", []uint16{codeF13})
	// The descriptors come from a daemon that had no bindings.
	first := newBench(t, nil)
	kept := first.keep()
	first.run()()
	b := newBench(t, kept, onDevice("pad", bindingsOf(t, "f13"))...)
	defer b.run()
	check := func(open bool, want ...uint16) {
		t.Helper()
		pad.Key(codeF13, 1, 0)
		pad.Key(codeF14, 1, 0)
		var got []uint16
		for _, r := range b.queued(pad) {
			if r.kind == unix.EV_KEY && r.value == keyPressed {
				got = append(got, r.code)
			}
		}
		if isOpen := b.in.devices[other.Node] != nil; !slices.Equal(got, want) || isOpen != open {
			t.Errorf("the kernel delivered %v, want %v; the other device is open: %t", got, want, isOpen)
		}
	}
	check(false, codeF13)
	b.in.rebind(bindingsOf(t, "f13 f14"))
	check(true, codeF13, codeF14)
	b.in.rebind(nil)
	check(false)
}

func TestLaptopInterruptedGestures(t *testing.T) {
	pad := uinput.Plug(t, "pad", []uint16{codeF13, codeF14})
	b := newBench(t, nil, bindingsOf(t, "f13:1 f13:1s f14:1s")...)
	defer b.run()
	d := b.in.devices[pad.Node]
	pressedLongAgo := uinput.Record{Type: unix.EV_KEY, Code: codeF13, Value: keyPressed, Ago: 2 * time.Second}

	pad.Send(pressedLongAgo)
	d.flush()
	d.completeGestures()
	pad.Key(codeF13, 0, 1, 0)
	d.flush()
	b.checkKeys("f13 hold=1s", "f13 taps=1")

	// Another program's grab hides the release.
	pad.Send(pressedLongAgo)
	d.flush()
	release, err := pad.Grab()
	peertest.Must(t, err)
	pad.Key(codeF13, 0)
	release()
	d.completeGestures()
	b.checkKeys()

	pad.Send(pressedLongAgo)
	d.flush()
	pad.Key(codeF14, slices.Repeat([]int32{1, 0}, 300)...)
	d.completeGestures()
	pad.Key(codeF13, 0)
	d.flush()
	if b.checkKeys(); b.Faults("overflow") == 0 {
		t.Error("the queue did not overflow")
	}

	// The next daemon finds the press in the queue, and the key still down.
	pad.Send(pressedLongAgo)
	b = newBench(t, b.keep(), b.in.options.Bindings...)
	defer b.run()
	d = b.in.devices[pad.Node]
	d.completeGestures()
	pad.Key(codeF13, 0)
	d.flush()
	b.checkKeys()

	// The kernel releases an inhibited device's keys as it does at an unplug, but here they can be read for certain.
	pad.Send(pressedLongAgo)
	d.flush()
	peertest.Must(t, os.WriteFile("/sys/class/input/"+pad.Node+"/device/inhibited", []byte("1"), 0))
	d.flush()
	if b.checkKeys(); !d.bound.down.empty() {
		t.Error("the key is stuck")
	}
}

func TestLaptopAHiddenReleaseLeavesNoModifierStuck(t *testing.T) {
	const codeLeftCtrl = 29
	pad := uinput.Plug(t, "pad", []uint16{codeLeftCtrl, codeF13})
	b := newBench(t, nil, bindingsOf(t, "ctrl+f13")...)
	d := b.in.devices[pad.Node]
	ctrlIsDown := func() bool {
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.bound.down.has(codeLeftCtrl)
	}
	pad.Key(codeLeftCtrl, 1)
	d.flush()
	if d.completeGestures(); !ctrlIsDown() {
		t.Error("a key that is still down was forgotten")
	}
	release, err := pad.Grab()
	peertest.Must(t, err)
	pad.Key(codeLeftCtrl, 0)
	release()
	b.run()
	peertest.Eventually(t, "the key to be forgotten", func() bool { return !ctrlIsDown() })
}

func TestLaptopGrabs(t *testing.T) {
	keyboard := []uint16{16, 25, 28, codeA, 38, 44, 50, codeKP1}
	pad := uinput.Plug(t, "pad", keyboard)
	b := newBench(t, nil)
	b.run()
	awaitWarning := func(words string) {
		t.Helper()
		peertest.Eventually(t, "the warning "+words, func() bool {
			warnings := b.in.Warnings()
			return strings.Contains(fmt.Sprint(warnings), words) && (words == "") == (len(warnings) == 0)
		})
	}
	checkGrabbed := func(want bool) {
		t.Helper()
		if pad.Grabbed() != want {
			t.Fatalf("grabbed is %t; warnings: %q", !want, b.in.Warnings())
		}
	}

	pad.Key(codeKP1, 1)
	b.in.Bind(onDevice("pad", bindingsOf(t, "kp1:grab")))
	awaitWarning("keys are up")
	pad.Key(codeKP1, 0)
	awaitWarning("")
	checkGrabbed(true)

	// With the built-in keyboard wanted too, all depends on a third. A security key is none.
	spare := uinput.Plug(t, "spare", keyboard[:len(keyboard)-1])
	uinput.Plug(t, "Yubico YubiKey OTP", keyboard[:len(keyboard)-1])
	b.in.Bind(bindingsOf(t, "kp1:grab"))
	checkGrabbed(true)
	spare.Unplug()
	awaitWarning(`"pad": the machine would be left with no keyboard`)
	checkGrabbed(false)

	b.in.Bind(nil)
	awaitWarning("")
	awaitState(t, b.Recorder, pad.Node, source.Gone)
}
