package learn

import (
	"errors"
	"slices"
	"strings"

	"acpid-ng/internal/event"
)

// CheckCommand refuses what action= cannot hold.
func CheckCommand(command string) error {
	switch {
	case strings.TrimSpace(command) == "":
		return errors.New("the command is empty")
	case strings.ContainsAny(command, "\n\r"):
		return errors.New("the command has several lines; put them in a script, and give its path")
	default:
		return nil
	}
}

// Rule returns the lines of a rule that runs command for what was seen.
func (s Sighting) Rule(command string) []string {
	ev := s.Event
	lines := []string{"on=" + string(ev.Name)}
	switch {
	case ev.Name == event.ACPIOther:
		lines = []string{"event=^" + literal([]byte(ev.Line)) + "$"}
	case ev.Name.Private() && (ev.Name.Chord().Types() || !slices.ContainsFunc(ev.Name.Chord().Parts, event.Part.IsModifier)):
		// A shortcut is meant for every keyboard, and any other key for its own device.
		lines = append(lines, "match=device ^"+literal([]rune(ev.Device))+"$")
	}
	return append(lines, "action="+strings.ReplaceAll(command, "%", "%%"))
}

// literal returns a pattern for a device's text, in printable ASCII. A dot stands for
// any other unit of it: event= goes by bytes, and match= by characters.
func literal[Unit byte | rune](text []Unit) string {
	var pattern strings.Builder
	for _, unit := range text {
		switch b := byte(unit); {
		case unit < ' ' || unit > '~':
			pattern.WriteByte('.')
		case b == '#':
			pattern.WriteString("[#]")
		case strings.IndexByte(`\.[]()*+?{}|^$`, b) >= 0:
			pattern.Write([]byte{'\\', b})
		default:
			pattern.WriteByte(b)
		}
	}
	return pattern.String()
}
