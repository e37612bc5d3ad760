package evdev

import (
	"cmp"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

// A Rehearsed event comes At that time after the first press.
type Rehearsed struct {
	*event.Event
	At time.Duration
}

// Rehearse returns the events of a made-up device on which the keys go down in order, and are
// held or tapped as the gesture says. A tap takes no time. It opens nothing.
func Rehearse(codes []uint16, gesture event.Gesture, bindings []*event.Binding) (events []Rehearsed) {
	const instant = time.Millisecond
	var now time.Duration
	t := &translator{table: newTable(), emit: func(ev *event.Event) {
		events = append(events, Rehearsed{ev, cmp.Or(ev.Gesture().Hold, now)})
	}}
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
		now = gesture.Hold
		move(keyReleased, instant)
	}
	now += tapGap
	t.bound.advance(t.recordTime + tapGap)
	return events
}
