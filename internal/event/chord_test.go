package event

import (
	"slices"
	"strconv"
	"testing"
)

func TestChordNames(t *testing.T) {
	for text, want := range map[string]Name{
		"key.f13": "key.f13", "KEY_F13": "key.f13", "key.KEY_F13": "key.f13", "key.code183": "key.f13",
		"BTN_0": "key.btn_0", "key.btn_misc": "key.btn_0", "key.btn_a": "key.btn_south", "key.1": "key.1", "key.code84": "key.code84",
		"key.power": ButtonPower, "key.code113": KeyMute, "key.playpause": "key.play",
		"key.play": "key.play", "KEY_PLAY": "key.code207", "KEY_PAUSE": "key.code119", "KEY_STOP": "key.code128", "KEY_NEXT": "key.code407",
		"key.f9+alt+ctrl": "key.ctrl+alt+f9", "KEY_A+KEY_RIGHTCTRL": "key.rightctrl+a", "key.power+meta": "key.meta+power",
		"key.volumeup+key.volumedown": "key.volumedown+volumeup",
	} {
		if chord, err := ParseChord(text); err != nil || chord.Name != want {
			t.Errorf("%s: got %s (%v), want %s", text, chord.Name, err, want)
		}
	}
}

func TestEveryCodeHasANameThatLeadsBack(t *testing.T) {
	for code := uint16(1); code < KeyCodes; code++ {
		chord, err := ParseChord("code" + strconv.Itoa(int(code)))
		if err != nil || chord.Name.Chord().Parts[0] != (Part{code, code}) {
			t.Fatalf("code %d has the name %s (%v)", code, chord.Name, err)
		}
	}
}

func TestWhichChordsType(t *testing.T) {
	for text, want := range map[string]bool{
		"a": true, "kp1": true, "backspace": true, "left": true, "shift+a": true, "f13+a": true, "numeric_1": true,
		"f9": false, "esc": false, "btn_0": false, "leftshift": false, "shift+f9": false, "ctrl+a": false, "shift+rightmeta+a": false,
		"rightalt+e": true, "rightalt+shift+e": true, "alt+e": false, "leftalt+e": false, "ctrl+rightalt+e": false, "rightalt+f9": false,
	} {
		if chord, err := ParseChord(text); err != nil || chord.Types() != want {
			t.Errorf("%s: got %t (%v)", text, !want, err)
		}
	}
}

func TestAltIsTheLeftOneWhereTheRightWouldType(t *testing.T) {
	for name, takesRight := range map[Name]bool{
		"key.alt+e": false, "key.alt+shift+e": false, "key.alt+f9": true, "key.ctrl+alt+e": true, "key.alt": true,
	} {
		chord := name.Chord()
		has := func(code uint16) bool {
			return slices.ContainsFunc(chord.Parts, func(p Part) bool { return p.Has(code) })
		}
		if chord.Name != name || !has(leftAlt) || has(rightAlt) != takesRight {
			t.Errorf("%s: got %+v", name, chord)
		}
	}
}
