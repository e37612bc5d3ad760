package devd

import (
	"fmt"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/rules"
	"acpid-ng/rules/internal/ere"
)

// maxPattern bounds what a pattern's variables may make of it.
const maxPattern = 64 << 10

// A test is one of a statement's conditions. Its String is a substatement.
type test interface {
	fmt.Stringer
	passes(*rules.Reading) bool
	// whyNot explains why passes is false.
	whyNot(*rules.Reading) string
	// canPass is false if no event worded so can pass.
	canPass(*wording, settings) bool
}

// A patternTest is match, or one of its shorthands.
type patternTest struct {
	variable string
	written  string
	pattern  *ere.Pattern
	negated  bool
}

func newPatternTest(variable string, value token, known settings, problems *rules.Problems) (*patternTest, bool) {
	text, negated := strings.CutPrefix(value.text, "!")
	var source strings.Builder
	for i, part := range splitVariables(text) {
		setting, defined := known[part.Var]
		if part.Var != "" && !defined {
			problems.Warn(value.at, fmt.Sprintf("the variable %q is not set yet, so it is empty here", part.Var),
				"set it in an options statement above this one")
		}
		if rest, negates := strings.CutPrefix(setting, "!"); negates && i == 0 {
			setting, negated = rest, !negated
		}
		source.WriteString(part.Text + setting)
		if source.Len() > maxPattern {
			problems.Fail(value.at, "the pattern is longer than 64 KiB", "split it over several statements")
			return nil, false
		}
	}
	// As in devd, the anchors bind closer than a | outside parentheses.
	pattern, err := ere.Compile("^"+source.String()+"$", ere.Options{})
	if err != nil {
		problems.Fail(value.at, err.Cause, err.Cure)
		return nil, false
	}
	for _, warning := range pattern.Warnings() {
		problems.Warn(value.at, warning.Cause, warning.Cure)
	}
	return &patternTest{variable: variable, written: value.text, pattern: pattern, negated: negated}, true
}

func (t *patternTest) accepts(value string) bool { return t.pattern.Match(value) != t.negated }

func (t *patternTest) passes(r *rules.Reading) bool { return t.accepts(r.Value(t.variable)) }

func (t *patternTest) whyNot(r *rules.Reading) string {
	return fmt.Sprintf(`%s is %q, which does not match "%s"`,
		event.Printable(t.variable), r.Value(t.variable), event.Printable(t.written))
}

func (t *patternTest) canPass(w *wording, known settings) bool {
	if t.variable == rules.WholeText || t.variable == varRest || t.variable == varTimestamp {
		return true
	}
	for _, s := range w.slots {
		if s.key == t.variable {
			return s.varies() || t.accepts(s.template)
		}
	}
	return t.accepts(known[t.variable])
}

func (t *patternTest) String() string { return `match "` + t.variable + `" "` + t.written + `"` }

// A mediaTest is media-type.
type mediaTest struct {
	written string
	// media is a value of event.FieldMedia.
	media string
}

func newMediaTest(value token, problems *rules.Problems) *mediaTest {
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
		problems.Warn(value.at, fmt.Sprintf("the media type %q counts as unknown", value.text), "write Ethernet, 802.11 or ATM")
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

func (t *mediaTest) canPass(w *wording, _ settings) bool {
	kind, _ := event.Lookup(w.event)
	return slices.Contains(kind.Fields, event.FieldMedia)
}

func (t *mediaTest) String() string { return `media-type "` + t.written + `"` }
