package event

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// KeyCodes is the number of key codes that the kernel has room for.
const KeyCodes = 0x300

const keyPrefix = "key."

const leftAlt, rightAlt = 56, 100

// A Chord is one key, or several that are down together on one device.
type Chord struct {
	// Name is the same for all spellings of the chord.
	Name Name
	// Parts has the modifiers first.
	Parts []Part
}

// A Part is a key of a chord. Its codes differ for a modifier that may be on either side.
type Part struct{ Left, Right uint16 }

type modifier struct {
	word string
	Part
}

// modifiers are in the order in which a name has them.
var modifiers = [...]modifier{{"ctrl", Part{29, 97}}, {"alt", Part{leftAlt, rightAlt}}, {"shift", Part{42, 54}}, {"meta", Part{125, 126}}, {"fn", Part{464, 464}}}

// Has reports whether the key with that code serves as the part.
func (p Part) Has(code uint16) bool { return code == p.Left || code == p.Right }

// PartOf returns the part that a key plays in a combination: a modifier stands for both sides.
func PartOf(code uint16) Part {
	if p := (Part{code, code}); !p.IsModifier() {
		return p
	}
	return modifiers[Part{code, code}.rank()].Part
}

// IsModifier reports whether the part is ctrl, alt, shift, meta or fn.
func (p Part) IsModifier() bool { return p.rank() < len(modifiers) }

func (p Part) rank() int {
	for i, m := range modifiers {
		if m.Has(p.Left) {
			return i
		}
	}
	return len(modifiers)
}

// types reports whether the key puts in text, deletes it or moves the cursor.
func (p Part) types() bool {
	for _, codes := range [...][2]uint16{
		{2, 57}, {71, 83}, {86, 86}, {89, 89}, {95, 96}, {98, 98}, {101, 111}, {117, 118}, {121, 121}, {124, 124},
		{179, 180}, {434, 435}, {448, 451}, {497, 506}, {512, 527},
	} {
		if codes[0] <= p.Left && p.Left <= codes[1] {
			return !p.IsModifier()
		}
	}
	return false
}

// Types reports whether the chord comes up in ordinary typing.
func (c Chord) Types() bool {
	return slices.ContainsFunc(c.Parts, Part.types) && !slices.ContainsFunc(c.Parts, Part.commands)
}

// commands reports whether the part makes a shortcut of a key that types. Shift does not,
// and nor does the right Alt, which is AltGr in most layouts.
func (p Part) commands() bool {
	return p.IsModifier() && modifiers[p.rank()].word != "shift" && !p.Has(rightAlt)
}

// WidestChord returns the chord of the keys that are down, with each modifier for both sides where a rule can say so.
func WidestChord(codes ...uint16) Chord {
	parts := make([]Part, len(codes))
	for i, code := range codes {
		parts[i] = PartOf(code)
	}
	if i := slices.Index(codes, rightAlt); i >= 0 && (Chord{Parts: parts}).Types() {
		parts[i] = Part{rightAlt, rightAlt}
	}
	return NewChord(parts...)
}

// NewChord names the chord of the given parts. Where the right Alt would type, alt stands for the left one.
func NewChord(parts ...Part) Chord {
	parts = slices.SortedFunc(slices.Values(parts), func(a, b Part) int { return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.Left, b.Left)) })
	words := make([]string, len(parts))
	for i, p := range parts {
		name := p.name()
		if len(parts) == 1 {
			return Chord{name, parts}
		}
		words[i] = name.lastWord()
	}
	chord := Chord{Name(keyPrefix + strings.Join(words, "+")), parts}
	if i := slices.Index(parts, Part{leftAlt, rightAlt}); i >= 0 && chord.Types() {
		parts[i].Right = leftAlt
	}
	return chord
}

func (n Name) lastWord() string { return string(n[len(n.Class())+1:]) }

func (p Part) name() Name {
	if p.Left != p.Right {
		return Name(keyPrefix + modifiers[p.rank()].word)
	}
	for _, key := range Keys() {
		if key.Code == p.Left {
			return key.Name
		}
	}
	for word, code := range kernelKeys() {
		if code != p.Left {
			continue
		}
		// The catalog has a few of the kernel's words, such as play, for other keys.
		if meant, _ := parsePart(word); meant == p {
			return Name(keyPrefix + word)
		}
	}
	return Name(keyPrefix + "code" + strconv.Itoa(int(p.Left)))
}

// LooksLikeChord reports whether text is meant for ParseChord.
func LooksLikeChord(text string) bool {
	text = strings.ToLower(text)
	return strings.HasPrefix(text, keyPrefix) || strings.HasPrefix(text, "key_") || strings.HasPrefix(text, "btn_")
}

// A ChordError tells why text names no chord.
type ChordError struct{ Cause, Cure string }

func (e *ChordError) Error() string { return e.Cause + "; " + e.Cure }

// ParseChord reads key.f13, key.code183, KEY_F13, or such keys joined by +.
func ParseChord(text string) (Chord, *ChordError) {
	var parts []Part
	for word := range strings.SplitSeq(strings.ToLower(text), "+") {
		word = strings.TrimPrefix(word, keyPrefix)
		part, known := parsePart(word)
		switch {
		case word == "":
			return Chord{}, &ChordError{"a key's name is missing", "join the names by + with no blanks, as in key.ctrl+alt+f9"}
		case !known:
			return Chord{}, &ChordError{fmt.Sprintf("there is no key %.60q", word), keyCure(word)}
		case slices.ContainsFunc(parts, func(p Part) bool { return p.Has(part.Left) || p.Has(part.Right) }):
			return Chord{}, &ChordError{"the combination has one key twice", "name each key once"}
		}
		parts = append(parts, part)
	}
	return NewChord(parts...), nil
}

func keyCure(word string) string {
	const learn = "sudo acpictl learn tells a key's name"
	if strings.HasPrefix(word, "code") {
		return "a key's code is a decimal number from 1 to " + strconv.Itoa(KeyCodes-1)
	}
	meant := strings.NewReplacer("-", "+", "control", "ctrl", "super", "meta", "win", "meta", "button.", "").Replace(word)
	if _, err := strconv.Atoi(word); err == nil {
		meant = "code" + word
	}
	if !slices.ContainsFunc(strings.Split(meant, "+"), func(w string) bool { _, known := parsePart(w); return !known }) {
		return "write " + meant + " for it"
	}
	var words []string
	for _, key := range Keys() {
		words = append(words, key.Name.lastWord())
	}
	for _, m := range modifiers {
		words = append(words, m.word)
	}
	for word := range kernelKeys() {
		words = append(words, word)
	}
	if nearest, found := spelling.Nearest(strings.TrimPrefix(word, "key_"), words); found {
		return "did you mean " + keyPrefix + nearest + "? " + learn
	}
	return learn
}

func parsePart(word string) (Part, bool) {
	word, kernelSpelling := strings.CutPrefix(word, "key_")
	if !kernelSpelling {
		for _, m := range modifiers {
			if m.word == word {
				return m.Part, true
			}
		}
		for _, key := range Keys() {
			if key.Name.lastWord() == word {
				return Part{key.Code, key.Code}, true
			}
		}
		if number, numbered := strings.CutPrefix(word, "code"); numbered {
			code, err := strconv.ParseUint(number, 10, 16)
			return Part{uint16(code), uint16(code)}, err == nil && 0 < code && code < KeyCodes
		}
	}
	for name, code := range kernelKeys() {
		if name == word {
			return Part{code, code}, true
		}
	}
	return Part{}, false
}

// IsKey reports whether the name is that of a key, a button or a combination.
func (n Name) IsKey() bool { return n.Class() == KeyMute.Class() || n.Class() == ButtonPower.Class() }

// Chord returns the keys of a name for which IsKey holds.
func (n Name) Chord() Chord {
	chord, _ := ParseChord(n.lastWord())
	return chord
}

// KeyKinds describes every single key that has a name, in the order of their codes.
func KeyKinds() (kinds []Kind) {
	for _, m := range modifiers[:len(modifiers)-1] {
		kinds = append(kinds, KindOf(m.name()))
	}
	var last uint16
	for _, code := range kernelKeys() {
		if code != last {
			kinds, last = append(kinds, KindOf(Part{code, code}.name())), code
		}
	}
	return kinds
}
