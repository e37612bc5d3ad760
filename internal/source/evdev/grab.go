package evdev

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
)

var (
	errOnlyKeyboard = errors.New("the machine would be left with no keyboard")
	errKeyDown      = errors.New("it waits until all of the device's keys are up")
	errTaken        = errors.New("another program has")
)

func (d *device) wantsGrab() bool {
	return slices.ContainsFunc(d.bindings, func(b *event.Binding) bool { return b.Grab })
}

// reviewGrabs takes and gives back devices as the bindings and the other keyboards
// allow, and renews the warnings.
func (in *Input) reviewGrabs() {
	keyboardLeft := false
	for node, isKeyboard := range in.keyboards {
		d := in.devices[node]
		keyboardLeft = keyboardLeft || isKeyboard && (d == nil || !d.wantsGrab())
	}
	var warnings []source.RuleWarning
	again := false
	for _, d := range in.devices {
		switch d.grabObstacle = nil; {
		case !d.wantsGrab():
			d.ungrab()
		case d.isKeyboard() && !keyboardLeft:
			d.ungrab()
			d.grabObstacle = errOnlyKeyboard
		case !d.grabbed:
			d.grabObstacle = d.grab()
			again = again || !d.grabbed
		}
		warnings = append(warnings, d.warnings()...)
	}
	if !again {
		in.grabRetry, in.grabDelay = nil, 0
	} else if in.grabRetry == nil {
		in.grabDelay = longerDelay(in.grabDelay)
		in.grabRetry = time.After(in.grabDelay)
	}
	slices.SortFunc(warnings, func(a, b source.RuleWarning) int { return cmp.Compare(a.Text, b.Text) })
	in.mu.Lock()
	defer in.mu.Unlock()
	in.warnings = slices.Compact(warnings)
}

// grab takes the device only while no key is down. The console and the desktop
// would miss that key's release, and take it to be stuck.
func (d *device) grab() error {
	second, err := d.reopen()
	if err != nil {
		return err
	}
	defer second.Close()
	checkAllUp := func() error {
		down, err := keysDown(second)
		if !down.empty() {
			return errKeyDown
		}
		return err
	}
	if err := checkAllUp(); err != nil {
		return err
	}
	if err = d.handle.grab(true); errors.Is(err, unix.EBUSY) {
		return errTaken
	}
	d.grabbed = err == nil
	if err = cmp.Or(err, checkAllUp()); err != nil {
		d.ungrab()
	}
	return err
}

func (d *device) ungrab() {
	if d.grabbed {
		d.grabbed = false
		_ = d.handle.grab(false) // It fails only if the device has gone.
	}
}

// inheritGrab finds out whether the last process left the descriptor with a grab.
// The kernel tells that only by letting it end one.
func (d *device) inheritGrab() {
	d.grabbed = d.handle.grab(false) == nil && d.wantsGrab() && d.handle.grab(true) == nil
}
