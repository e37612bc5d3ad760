package evdev

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
)

const (
	// longestTap is the time from which a press is no tap, unless a shorter hold is bound.
	longestTap = time.Second
	// tapGap is the longest pause within a series of taps.
	tapGap = 400 * time.Millisecond
)

// A finding is what a recognizer has seen a chord do.
type finding struct {
	name    event.Name
	stroke  event.Stroke
	gesture event.Gesture
	// began is the time of a gesture's first press.
	began time.Duration
}

// A recognizer finds the bound chords and gestures in one device's keys. It has no
// clock: times are the kernel's stamps, so a late reader judges as a prompt one does.
type recognizer struct {
	emit    func(finding)
	watches []*watch
	// codes holds the keys of all watches, and down those of them that are down.
	codes, down bitmap
	// released holds the keys that have gone up in a packet that has not ended.
	released bitmap
	// catchingUp keeps presses from beginning a gesture, since its start may have been missed.
	catchingUp bool
}

// A watch is all that the rules ask of one chord, and how far its gestures have come.
type watch struct {
	chord          event.Chord
	rules          []string
	press, repeats bool
	// holds and taps are sorted.
	holds []time.Duration
	taps  []int

	// down is set while the chord is. lastKey is the key that completed it.
	down, repeating bool
	lastKey         uint16
	// holdsAhead are the holds that this press has yet to reach.
	holdsAhead []time.Duration
	// mayTap is set if this press counts as a tap, should it be short.
	mayTap bool
	// tapCount counts the taps since firstAt.
	tapCount                       int
	firstAt, pressedAt, releasedAt time.Duration
	// Until calmAt, a press may belong to a series whose start was lost.
	calmAt time.Duration
}

func newRecognizer(bindings []*event.Binding, canHold bool, emit func(finding)) recognizer {
	r := recognizer{emit: emit}
	for _, b := range bindings {
		w := r.watchFor(b.Chord)
		w.rules = append(w.rules, b.Rule)
		// The translator tells of the catalog's presses and repeats.
		w.press = w.press || b.Gesture.Plain() && b.Chord.Name.Private()
		w.repeats = w.repeats || b.Repeat && !b.Chord.Name.RepeatsForAll()
		if b.Gesture.Hold > 0 && canHold {
			w.holds = slices.Compact(slices.Sorted(slices.Values(append(w.holds, b.Gesture.Hold))))
		}
		if b.Gesture.Taps > 0 {
			w.taps = slices.Sorted(slices.Values(append(w.taps, b.Gesture.Taps)))
		}
	}
	return r
}

func (r *recognizer) watchFor(chord event.Chord) *watch {
	if i := slices.IndexFunc(r.watches, func(w *watch) bool { return w.chord.Name == chord.Name }); i >= 0 {
		return r.watches[i]
	}
	for _, part := range chord.Parts {
		r.codes.set(part.Left, true)
		r.codes.set(part.Right, true)
	}
	w := &watch{chord: chord}
	r.watches = append(r.watches, w)
	return w
}

// key takes a key's record, and reports whether it belongs to a combination.
func (r *recognizer) key(code uint16, value int32, at time.Duration) (inCombination bool) {
	if code >= keyCount || !r.codes.has(code) {
		return false
	}
	switch value {
	case keyReleased:
		r.released.set(code, true)
	case keyPressed:
		r.press(code, at)
	case keyRepeated:
		r.repeat(code)
	}
	return slices.ContainsFunc(r.watches, func(w *watch) bool { return w.down && w.lastKey == code && len(w.chord.Parts) > 1 })
}

// press begins the longest chords that the key completes.
func (r *recognizer) press(code uint16, at time.Duration) {
	if r.endPacket(at); r.down.has(code) {
		// Its release went to another program that had grabbed the device.
		r.interrupt(at)
	}
	r.advance(at)
	r.down.set(code, true)
	longest := 0
	for _, w := range r.watches {
		if w.completedBy(code, &r.down) {
			longest = max(longest, len(w.chord.Parts))
		}
	}
	// A rule may name two chords that one press completes, and must run once.
	var served []string
	unserved := func(rule string) bool { return !slices.Contains(served, rule) }
	for _, w := range r.watches {
		if len(w.chord.Parts) == longest && w.completedBy(code, &r.down) && slices.ContainsFunc(w.rules, unserved) {
			served = append(served, w.rules...)
			r.begin(w, code, at)
		}
	}
}

// completedBy is false for a modifier that comes after the key that it modifies.
func (w *watch) completedBy(code uint16, down *bitmap) bool {
	parts := w.chord.Parts
	i := slices.IndexFunc(parts, func(p event.Part) bool { return p.Has(code) })
	return !w.down && i >= 0 && down.hasChord(w.chord) && parts[i].IsModifier() == parts[len(parts)-1].IsModifier()
}

func (r *recognizer) begin(w *watch, code uint16, at time.Duration) {
	for _, shorter := range r.watches {
		if shorter.down && w.includes(shorter) {
			shorter.holdsAhead, shorter.mayTap, shorter.tapCount = nil, false, 0
		}
	}
	w.down, w.lastKey, w.pressedAt = true, code, at
	w.mayTap = len(w.taps) > 0 && !r.catchingUp && (at >= w.calmAt || slices.Max(w.taps) == 1)
	if !r.catchingUp {
		w.holdsAhead = w.holds
	}
	if w.tapCount == 0 {
		w.firstAt = at
	}
	if w.press {
		r.emit(finding{name: w.chord.Name})
	}
}

// includes reports whether w is a combination of all of other's keys and more.
func (w *watch) includes(other *watch) bool {
	var keys bitmap
	for _, part := range w.chord.Parts {
		keys.set(part.Left, true)
		keys.set(part.Right, true)
	}
	return len(w.chord.Parts) > len(other.chord.Parts) && keys.hasChord(other.chord)
}

func (r *recognizer) repeat(code uint16) {
	for _, w := range r.watches {
		if w.down && w.repeats && w.lastKey == code {
			w.repeating = true
			r.emit(finding{name: w.chord.Name, stroke: event.Repeated})
		}
	}
}

// endPacket takes the packet's releases to be a person's.
func (r *recognizer) endPacket(at time.Duration) {
	if r.released.empty() {
		return
	}
	r.advance(at)
	pressUnseen := r.released.without(r.down)
	r.down, r.released = r.down.without(r.released), bitmap{}
	for _, w := range r.watches {
		if w.down && !r.down.hasChord(w.chord) {
			r.end(w, at)
		} else if slices.ContainsFunc(w.chord.Parts, pressUnseen.hasPart) {
			w.calmAt = at + tapGap
		}
	}
}

// endKernelPacket is for a packet that the kernel has made up. It releases all
// keys that way when their device sleeps or is unplugged.
func (r *recognizer) endKernelPacket(at time.Duration) {
	if !r.released.empty() {
		r.interrupt(at)
	}
}

func (r *recognizer) end(w *watch, at time.Duration) {
	short := at-w.pressedAt < longestTap && len(w.holdsAhead) == len(w.holds)
	r.lift(w)
	switch {
	case !w.mayTap:
		w.tapCount, w.calmAt = 0, at+tapGap
	case !short:
		w.tapCount = 0
	default:
		if w.tapCount, w.releasedAt = w.tapCount+1, at; w.tapCount == slices.Max(w.taps) {
			r.endTaps(w)
		}
	}
}

func (r *recognizer) lift(w *watch) {
	if w.repeating {
		r.emit(finding{name: w.chord.Name, stroke: event.Released})
	}
	w.down, w.repeating, w.holdsAhead = false, false, nil
}

func (r *recognizer) endTaps(w *watch) {
	if slices.Contains(w.taps, w.tapCount) {
		r.emit(finding{name: w.chord.Name, gesture: event.Gesture{Taps: w.tapCount}, began: w.firstAt})
	}
	w.tapCount = 0
}

// interrupt forgets all keys and gestures, for when records may have been lost.
func (r *recognizer) interrupt(at time.Duration) {
	r.down, r.released = bitmap{}, bitmap{}
	for _, w := range r.watches {
		r.lift(w)
		w.tapCount, w.calmAt = 0, at+tapGap
	}
}

// due returns when the watch's next gesture is complete, if no key moves until then.
func (w *watch) due() (at time.Duration, waits bool) {
	if len(w.holdsAhead) > 0 {
		return w.pressedAt + w.holdsAhead[0], true
	}
	return w.releasedAt + tapGap, !w.down && w.tapCount > 0
}

// due returns when advance next has something to do.
func (r *recognizer) due() (first time.Duration, waits bool) {
	for _, w := range r.watches {
		if at, pending := w.due(); pending && (!waits || at < first) {
			first, waits = at, true
		}
	}
	return first, waits
}

// midCombination reports whether a key is down that could make another key's press a combination.
func (r *recognizer) midCombination() bool {
	return slices.ContainsFunc(r.watches, func(w *watch) bool {
		return len(w.chord.Parts) > 1 && slices.ContainsFunc(w.chord.Parts, r.down.hasPart)
	})
}

// advance emits the gestures that are complete by now. All earlier records must have been taken.
func (r *recognizer) advance(now time.Duration) {
	for _, w := range r.watches {
		for at, waits := w.due(); waits && at <= now; at, waits = w.due() {
			if w.down {
				r.emit(finding{name: w.chord.Name, gesture: event.Gesture{Hold: w.holdsAhead[0]}, began: w.pressedAt})
				w.holdsAhead = w.holdsAhead[1:]
			} else {
				r.endTaps(w)
			}
		}
	}
}
