package evdev

import (
	"cmp"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

// Rehearse returns the events of a made-up device on which the keys go down in
// order, and are held or tapped as the gesture says. It opens nothing.
func Rehearse(codes []uint16, gesture event.Gesture, bindings []*event.Binding) (events []*event.Event) {
	const instant = time.Millisecond
	t := &translator{table: newTable(), emit: func(ev *event.Event) { events = append(events, ev) }}
	t.bound = newRecognizer(bindings, true, t.emitFinding)
	move := func(value int32, lasts time.Duration) {
		for _, code := range codes {
			t.translate(record{kind: unix.EV_KEY, code: code, value: value})
		}
		t.translate(record{kind: unix.EV_SYN, code: synReport})
		t.recordTime += lasts
	}
	for range max(gesture.Taps, 1) {
		move(keyPressed, cmp.Or(gesture.Hold, instant))
		move(keyReleased, instant)
	}
	t.bound.advance(t.recordTime + tapGap)
	return events
}
