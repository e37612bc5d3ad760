package event

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/text/spelling"
)

// Parse returns the event that a person means by text: a name from the
// catalog, a key, or else an acpid line. The given fields override the event's own.
func Parse(text string, fields Fields) (*Event, error) {
	if err := errors.Join(checkText(text), checkFields(fields)); err != nil {
		return nil, err
	}
	ev, err := parseText(text)
	if err != nil {
		return nil, err
	}
	if ev.Fields == nil {
		ev.Fields = Fields{}
	}
	for key, value := range fields {
		ev.Fields[key] = spellID(key, value)
	}
	if device, given := fields[FieldDevice]; given {
		ev.Device = device
	}
	if ev.Name.IsKey() {
		if err := ev.completeKey(); err != nil {
			return nil, err
		}
	}
	return ev, nil
}

// SplitFields turns a person's words into what Parse takes. The KEY=VALUE words at the end are the fields.
func SplitFields(words []string) (text string, fields Fields) {
	end := len(words)
	for end > 1 && strings.Contains(words[end-1], "=") {
		end--
	}
	fields = Fields{}
	for _, pair := range words[end:] {
		key, value, _ := strings.Cut(pair, "=")
		fields[key] = value
	}
	return strings.Join(words[:end], " "), fields
}

// completeKey takes a key's gesture from its fields.
func (e *Event) completeKey() error {
	gesture, err := parseGesture(e.Fields)
	if !gesture.Plain() || e.Name.Private() {
		e.Audience = ByBinding
	}
	return err
}

func checkText(text string) error {
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("the event is empty; give a name such as lid.close, or an acpid line")
	case len(text) > MaxLine:
		return fmt.Errorf("the event is %d bytes long; the limit is %d", len(text), MaxLine)
	case strings.Contains(text, "\n"):
		return errors.New("the event holds a newline; give one event at a time")
	case strings.Contains(text, "\x00"):
		return errors.New("the event holds a NUL byte, which no command can be given")
	}
	return nil
}

func checkFields(fields Fields) error {
	size := 0
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		size += len(key) + len(fields[key])
		switch {
		case size > MaxLine:
			return fmt.Errorf("the fields are too long; the limit is %d bytes in all", MaxLine)
		case key == "" || strings.Trim(key, "abcdefghijklmnopqrstuvwxyz0123456789_") != "":
			return fmt.Errorf("bad field name %q; use only a-z, 0-9 and _", key)
		case strings.Contains(fields[key], "\x00"):
			return fmt.Errorf("field %s holds a NUL byte, which no command can be given", key)
		}
	}
	return nil
}

func parseText(text string) (*Event, error) {
	words := strings.Fields(text)
	first, rest := words[0], strings.Join(words[1:], " ")
	if kind, known := Lookup(Name(first)); known {
		return kind.sample(rest)
	}
	if LooksLikeChord(first) && rest == "" {
		switch chord, err := ParseChord(first); {
		case err == nil:
			return KindOf(chord.Name).sample("")
		case strings.HasPrefix(first, keyPrefix):
			return nil, fmt.Errorf("unknown event %q: %w", first, err)
		}
	}
	_, hasThreshold := ParseLevel(rest)
	if strings.Contains(first, ".") && !strings.Contains(first, "/") && (rest == "" || hasThreshold) {
		return nil, fmt.Errorf("unknown event %q; did you mean %s? (acpictl events lists them all)", first, nearestName(first))
	}
	return FromLine(text), nil
}

// sample returns a typical event of the kind. The argument may be empty.
func (k Kind) sample(argument string) (*Event, error) {
	ev := New(k.Name, k.Name.Class(), nil)
	if k.Line != "" {
		ev = FromLine(k.Line)
		ev.Name = k.Name
	}
	if argument == "" {
		return ev, nil
	}
	if !slices.Contains(k.Fields, FieldThreshold) {
		return nil, fmt.Errorf("unexpected %q after %s; give the name alone, and details as fields", argument, k.Name)
	}
	level, valid := ParseLevel(argument)
	if !valid {
		return nil, fmt.Errorf("bad level %q after %s; write 0%% to 100%%, or minutes such as 10min", argument, k.Name)
	}
	ev.Fields = Fields{FieldThreshold: level.String()}
	return ev, nil
}

// A Level is a battery's charge in percent, or its running time.
type Level struct {
	Amount  int
	Minutes bool
}

// ParseLevel reads a level as FieldThreshold spells it: 15% or 10min.
func ParseLevel(text string) (level Level, valid bool) {
	unit := strings.TrimLeft(text, "0123456789")
	amount, err := strconv.Atoi(strings.TrimSuffix(text, unit))
	return Level{amount, unit == "min"}, err == nil && (unit == "min" || unit == "%" && amount <= 100)
}

func (l Level) String() string {
	if l.Minutes {
		return strconv.Itoa(l.Amount) + "min"
	}
	return strconv.Itoa(l.Amount) + "%"
}

func nearestName(word string) Name {
	var names []Name
	for _, kind := range Catalog() {
		names = append(names, kind.Name)
	}
	return spelling.Guess(word, names)
}
