package evdev

import (
	"fmt"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
)

// keyCheckInterval is how long a modifier can seem to be down after its release went to another program.
const keyCheckInterval = time.Second

// A bindRequest hands new bindings to Run, which closes done once they are in force.
type bindRequest struct {
	bindings []*event.Binding
	done     chan struct{}
}

// Bind replaces the bindings, and waits until Run has masked, opened, closed and
// grabbed the devices to fit. Any goroutine may call it.
func (in *Input) Bind(bindings []*event.Binding) {
	request := bindRequest{bindings, make(chan struct{})}
	select {
	case in.bindRequests <- request:
		<-request.done
	case <-in.stopped:
	}
}

func (in *Input) rebind(bindings []*event.Binding) {
	if slices.Equal(bindings, in.options.Bindings) {
		return
	}
	in.options.Bindings = bindings
	for _, d := range in.devices {
		d.flush()
		err := d.bind(bindings)
		if err == nil {
			err = d.stampMonotonic()
		}
		if err != nil {
			// The scan opens it again if it is of any use, and reports what fails.
			in.remove(d)
		}
	}
	in.scan()
	in.reviewGrabs()
}

// bind picks the bindings that the device can serve, and masks all other private keys.
func (d *device) bind(all []*event.Binding) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	fields := d.keyFields(nil)
	d.bindings = nil
	for _, b := range all {
		if d.keys.hasChord(b.Chord) && b.Wants(d.name, fields) {
			d.bindings = append(d.bindings, b)
		}
	}
	_, midGesture := d.bound.due()
	d.bound.interrupt(d.recordTime)
	if d.bound = newRecognizer(d.bindings, !d.acpiButton, d.emitFinding); midGesture {
		d.bound.interrupt(clock.Uptime())
	}
	wanted := d.table.keyCodes.or(d.bound.codes)
	if d.everyKey != nil {
		wanted = d.keys
	}
	if d.keys.and(wanted).empty() && d.switches.empty() {
		return errIrrelevant
	}
	if err := d.mask(wanted); err != nil {
		return fmt.Errorf("mask its other keys: %w", err)
	}
	return nil
}

// stampMonotonic has the kernel stamp records by a clock that nobody sets. The
// change empties the queue, so it is made only where times matter.
func (d *device) stampMonotonic() error {
	if d.everyKey == nil && !slices.ContainsFunc(d.bindings, func(b *event.Binding) bool { return !b.Gesture.Plain() }) {
		return nil
	}
	if err := d.handle.useMonotonicClock(); err != nil {
		return fmt.Errorf("choose its clock: %w", err)
	}
	return nil
}

// setAlarmLocked makes the reader's wait end when a gesture is due, or a silent key is to be checked.
func (d *device) setAlarmLocked() {
	var alarm time.Time
	if due, waits := d.bound.due(); waits {
		alarm = time.Now().Add(due - clock.Uptime())
	} else if d.bound.midCombination() {
		alarm = time.Now().Add(keyCheckInterval)
	}
	_ = d.file.SetReadDeadline(alarm) // It fails only once the file is closed.
}

// completeGestures emits those that are due. It first reads what is queued, which
// may hold an earlier release. It also asks the kernel which keys are down, since
// no release comes if another program has grabbed the device meanwhile.
func (d *device) completeGestures() {
	now := clock.Uptime()
	d.flush()
	d.mu.Lock()
	believed := d.bound.down
	d.mu.Unlock()
	var down bitmap
	second, err := d.reopen()
	if err == nil {
		defer second.Close()
		down, err = keysDown(second)
	}
	d.flush()

	d.mu.Lock()
	defer d.mu.Unlock()
	if err != nil || d.unplugged() || !believed.and(d.bound.down).without(down).empty() {
		d.bound.interrupt(now)
	}
	d.bound.advance(now)
	d.setAlarmLocked()
}

// Warnings tells what keeps a binding from working. Any goroutine may call it.
func (in *Input) Warnings() []source.RuleWarning {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.warnings
}

func (d *device) warnings() (warnings []source.RuleWarning) {
	for _, b := range d.bindings {
		if b.Gesture.Hold > 0 && d.acpiButton {
			warnings = append(warnings, source.RuleWarning{Rule: b.Rule, Text: fmt.Sprintf(
				"rule %s does not run for %q: an ACPI button reports no release time, so it cannot be held; use taps=2", b.Rule, d.name)})
		}
		if b.Grab && d.grabObstacle != nil {
			warnings = append(warnings, source.RuleWarning{Rule: b.Rule, Text: fmt.Sprintf("rule %s has not grabbed %q: %v", b.Rule, d.name, d.grabObstacle)})
		}
	}
	return warnings
}
