package event

import (
	"errors"
	"fmt"
	"strconv"
	"time"
)

// Keys of the fields that key events have beside FieldVendor and FieldProduct.
const (
	// FieldPhys is where the input device is attached, such as usb-0000:00:14.0-2/input0.
	FieldPhys = "phys"
	// FieldHold and FieldTaps tell of a gesture.
	FieldHold = "hold"
	FieldTaps = "taps"
)

// MaxTaps is the longest series of taps.
const MaxTaps = 5

// PrivateKey stands for the name of a private key wherever others may read it.
const PrivateKey Name = "key.private"

// A Binding is what a rule asks of the input devices, beyond the presses of the catalog's keys.
type Binding struct {
	// Rule is the rule's name.
	Rule    string
	Chord   Chord
	Gesture Gesture
	Repeat  bool
	Grab    bool
	// Wants reports whether the rule takes keys from the device with this name and these fields.
	Wants func(device string, fields Fields) bool
}

// A Gesture is a way to press a key. At most one field is set, and none for a plain press.
type Gesture struct {
	Hold time.Duration
	Taps int
}

// Plain reports whether it is no gesture, but the key going down.
func (g Gesture) Plain() bool { return g == Gesture{} }

// Field returns the field that tells of a gesture that is not plain.
func (g Gesture) Field() (key, value string) {
	if g.Hold > 0 {
		return FieldHold, g.Hold.String()
	}
	return FieldTaps, strconv.Itoa(g.Taps)
}

// String is the line of a rule that asks for a gesture that is not plain.
func (g Gesture) String() string {
	key, value := g.Field()
	return key + "=" + value
}

// Gesture returns the gesture that the event tells of. It is kept in the fields,
// which actions see and a restart preserves.
func (e *Event) Gesture() (g Gesture) {
	if e.Reaches(ByBinding) {
		g, _ = parseGesture(e.Fields)
	}
	return g
}

func parseGesture(fields Fields) (g Gesture, err error) {
	hold, held := fields[FieldHold]
	taps, tapped := fields[FieldTaps]
	switch {
	case held && tapped:
		return g, errors.New("a press is a hold or a tap; give only one of hold= and taps=")
	case held:
		// Field writes a time as Go does, and people write it as in a rule.
		if g.Hold, err = time.ParseDuration(hold); err != nil {
			g.Hold, _ = ParseDuration(hold)
		}
		if g.Hold <= 0 {
			return Gesture{}, fmt.Errorf("bad hold %q; write a time such as 3s or 500ms", hold)
		}
	case tapped:
		if g.Taps, err = strconv.Atoi(taps); err != nil || g.Taps < 1 || g.Taps > MaxTaps {
			return Gesture{}, fmt.Errorf("bad taps %q; write a number from 1 to %d", taps, MaxTaps)
		}
	}
	return g, nil
}

// Private reports whether the name is that of a key outside the catalog, or of a
// combination. Only root and the rules that name it may hear of those.
func (n Name) Private() bool {
	if n.Class() != KeyMute.Class() {
		return false
	}
	_, listed := Lookup(n)
	return !listed
}

// Public returns the name as any user may see it.
func (n Name) Public() Name {
	if n.Private() {
		return PrivateKey
	}
	return n
}

// KindOf is Lookup for a name that may be a private key's.
func KindOf(name Name) Kind {
	if name.Private() {
		return Kind{Name: name, Summary: "a private key was pressed", Fields: keyFields(FieldPath)}
	}
	kind, _ := Lookup(name)
	return kind
}

func keyFields(first ...string) []string {
	return append(first, FieldVendor, FieldProduct, FieldPhys, FieldHold, FieldTaps)
}
