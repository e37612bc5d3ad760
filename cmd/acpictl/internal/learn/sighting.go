package learn

import (
	"context"
	"errors"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source/evdev"
)

const (
	// Patience is how long Listen waits for a press.
	Patience = 30 * time.Second
	// releasePatience is how long it then waits for the release.
	releasePatience = 5 * time.Second
	// keyPatience is how long a vendor's notification waits for the key that its driver may send too.
	keyPatience = 300 * time.Millisecond
	// A release that comes sooner than shortestPress is the driver's, not a finger's.
	shortestPress = 5 * time.Millisecond
)

// ErrNothing means that Patience has passed with no sighting.
var ErrNothing = errors.New("nothing was pressed")

// Holding says whether a key can be held.
type Holding uint8

// Answers to that.
const (
	NoKey Holding = iota
	CanBeHeld
	// ReleasedAtOnce is for a key whose release came together with its press.
	ReleasedAtOnce
	ACPIButton
	// NotForUsers is for all that ListenAsUser hears.
	NotForUsers
)

// A Sighting is what a person has pressed or moved.
type Sighting struct {
	Event   *event.Event
	Holding Holding
}

// A press is the keys of one device that have gone down, until the first comes up.
type press struct {
	last  evdev.KeyMove
	codes []uint16
}

// has takes a modifier's two sides for one key.
func (p *press) has(code uint16) bool { return slices.ContainsFunc(p.codes, event.PartOf(code).Has) }

func (p *press) sighting(holding Holding) Sighting {
	if p.last.ACPIButton {
		holding = ACPIButton
	}
	chord := event.WidestChord(p.codes...)
	if len(p.codes) == 1 {
		chord = event.NewChord(event.Part{Left: p.last.Code, Right: p.last.Code})
	}
	return Sighting{event.New(chord.Name, p.last.Device, p.last.Fields), holding}
}

// isTouch picks out the codes by which touchpads and tablets tell of a finger or pen nearby.
func isTouch(code uint16) bool {
	const firstTool, lastTool, stylus3, stylus, stylus2 = 0x140, 0x14f, 0x149, 0x14b, 0x14c
	return firstTool <= code && code <= lastTool && code != stylus3 && code != stylus && code != stylus2
}

// await ends at a release, so that it sees a whole combination, and so that Ctrl-C ends ctx first.
func await(ctx context.Context, moves <-chan evdev.KeyMove, events <-chan *event.Event) (Sighting, error) {
	var pressed *press
	var hotkey *event.Event
	limit := time.NewTimer(Patience)
	defer limit.Stop()
	for {
		select {
		case <-ctx.Done():
			return Sighting{}, ctx.Err()
		case <-limit.C:
			switch {
			case pressed != nil:
				return pressed.sighting(CanBeHeld), nil
			case hotkey != nil:
				return Sighting{Event: hotkey}, nil
			default:
				return Sighting{}, ErrNothing
			}
		case ev := <-events:
			if pressed == nil && ev.Name.OfInputSwitch() {
				return Sighting{Event: ev}, nil
			}
			if pressed == nil && hotkey == nil && ev.Name == event.ACPIOther {
				hotkey = ev
				limit.Reset(keyPatience)
			}
		case move := <-moves:
			switch {
			case isTouch(move.Code), pressed != nil && move.Node != pressed.last.Node:
			case move.Down && pressed == nil:
				pressed = &press{move, []uint16{move.Code}}
				limit.Reset(releasePatience)
			case pressed == nil:
				// This releases a key from before, such as the Enter that started the program.
			case move.Down && !pressed.has(move.Code):
				pressed.last, pressed.codes = move, append(pressed.codes, move.Code)
			case move.Down, !pressed.has(move.Code):
			case move.Time-pressed.last.Time < shortestPress:
				return pressed.sighting(ReleasedAtOnce), ctx.Err()
			default:
				return pressed.sighting(CanBeHeld), ctx.Err()
			}
		}
	}
}
