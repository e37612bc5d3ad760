package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/rules"
)

// A test is one of a statement's conditions. Its String is a substatement.
type test interface {
	fmt.Stringer
	passes(*rules.Reading) bool
	// whyNot explains why passes is false.
	whyNot(*rules.Reading) string
	// canPass is false if no event worded so can pass.
	canPass(*wording, *survey) bool
}

// A patternTest is match, or one of its shorthands.
type patternTest struct {
	*pattern
	variable string
	written  string
	at       rules.Position
}

func (t *patternTest) passes(r *rules.Reading) bool { return t.accepts(r.Value(t.variable)) }

func (t *patternTest) whyNot(r *rules.Reading) string {
	return fmt.Sprintf(`%s is %q, which does not match "%s"`,
		event.Printable(t.variable), r.Value(t.variable), event.Printable(t.written))
}

func (t *patternTest) canPass(w *wording, v *survey) bool { return v.canPass(t, w) }

func (t *patternTest) String() string { return `match "` + t.variable + `" "` + t.written + `"` }

// A mediaTest is media-type.
type mediaTest struct {
	written string
	// media is a value of event.FieldMedia.
	media string
}

// newMediaTest returns nil for a type that does not exist.
func newMediaTest(value token) *mediaTest {
	t := &mediaTest{written: value.text, media: event.MediaOther}
	switch strings.ToLower(value.text) {
	case "ethernet":
		t.media = event.MediaEthernet
	case "802.11":
		t.media = event.MediaWiFi
	case "atm":
		t.media = event.MediaATM
	case "unknown":
	default:
		return nil
	}
	return t
}

// mediaOf is empty unless the event is about a network interface.
func mediaOf(r *rules.Reading) string {
	if r.Event.Name != event.MessageDevd {
		return r.Event.Fields[event.FieldMedia]
	}
	if name := r.Vars[varDeviceName]; name != "" {
		return sysfs.Media(name)
	}
	return sysfs.Media(r.Vars[varSubsystem])
}

func (t *mediaTest) passes(r *rules.Reading) bool { return mediaOf(r) == t.media }

func (t *mediaTest) whyNot(r *rules.Reading) string {
	if media := mediaOf(r); media != "" {
		return fmt.Sprintf("the media type is %q, not %q", media, t.written)
	}
	return "the event names no network interface, so it has no media type"
}

func (t *mediaTest) canPass(w *wording, _ *survey) bool {
	kind, _ := event.Lookup(w.event)
	return slices.Contains(kind.Fields, event.FieldMedia)
}

func (t *mediaTest) String() string { return `media-type "` + t.written + `"` }
