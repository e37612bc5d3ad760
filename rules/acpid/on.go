package acpid

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/text/spelling"
)

const (
	listEventsCure = "acpictl events lists the names"
	digits         = "0123456789"
	hexDigits      = digits + "abcdef"
	maxMinutes     = 24 * 60
)

// addEvents takes the words of an on= line, up to the first bad one.
func (p *parser) addEvents(words []string) {
	for errors := p.errors; len(words) > 0 && p.errors == errors; {
		word := strings.ToLower(words[0])
		words = words[1:]
		if name := event.Name(word); needsLevel(name) {
			words = p.addThresholds(name, words)
		} else if !slices.Contains(p.trigger.written, word) {
			p.addNames(word, words)
		}
	}
}

func needsLevel(name event.Name) bool {
	return name == event.BatteryBelow || name == event.BatteryAbove
}

func (p *parser) addNames(word string, following []string) {
	names := namesFor(word)
	if len(names) == 0 && event.LooksLikeChord(word) && !strings.Contains(word, "*") {
		chord, err := event.ParseChord(word)
		if err != nil {
			p.fail(keyOn, err.Cause, err.Cure)
			return
		}
		names = []event.Name{chord.Name}
	}
	if len(names) == 0 {
		cure := levelEventCure(append([]string{word}, following...))
		if cure == "" {
			cure = nameCure(word)
		}
		p.fail(keyOn, "on= knows no event "+quote(word), cure)
		return
	}
	if !strings.Contains(word, "*") {
		p.namedEvents = append(p.namedEvents, names...)
	}
	t := &p.trigger
	before := len(t.names)
	t.names = append(t.names, names...)
	slices.Sort(t.names)
	t.names = slices.Compact(t.names)
	if len(t.names) > before {
		t.written = append(t.written, word)
	}
}

// namesFor returns the events that a name or a glob stands for. A glob leaves
// out sleep.request, lest a failing action veto a sleep by accident, and the
// thresholds, which belong to the rules that set them.
func namesFor(word string) []event.Name {
	if kind, known := event.Lookup(event.Name(word)); known {
		return []event.Name{kind.Name}
	}
	if !strings.Contains(word, "*") || strings.ContainsAny(word, `?[\`) {
		return nil
	}
	var names []event.Name
	for _, kind := range event.Catalog() {
		if fits, _ := path.Match(word, string(kind.Name)); fits && kind.Name != event.SleepRequest && !needsLevel(kind.Name) {
			names = append(names, kind.Name)
		}
	}
	return names
}

func nameCure(word string) string {
	if len(namesFor(word+".*")) > 0 {
		return "did you mean " + word + ".*?"
	}
	var all, withClass []event.Name
	for _, kind := range event.Catalog() {
		all = append(all, kind.Name)
		if class, _ := cutWord(kind.Line); class == strings.TrimSuffix(word, ".*") {
			withClass = append(withClass, kind.Name)
		}
	}
	switch chord, keyErr := event.ParseChord(strings.TrimPrefix(word, "button.")); {
	case len(withClass) > 0:
		return "that is the start of an acpid line: use event=, or on=" + spelling.Join(withClass, " ")
	case slices.Contains(machine.Conditions(), machine.Condition(word)):
		return spelling.Suggest(word, all, "that is a condition: use when="+word)
	case strings.Contains(word, "*") && event.LooksLikeChord(word):
		return "a * never stands for a private key: name each one"
	case strings.HasPrefix(word, "+"):
		return "join the keys of a combination with no blanks, as in key.ctrl+alt+f9"
	case keyErr == nil:
		return "did you mean " + string(chord.Name) + "?"
	case strings.Contains(word, "*"):
		return "a * never stands for sleep.request or a battery threshold; " + listEventsCure
	default:
		return spelling.Suggest(word, all, listEventsCure)
	}
}

// addThresholds takes the levels that words start with, and returns the rest.
func (p *parser) addThresholds(name event.Name, words []string) []string {
	if len(words) == 0 || !startsWithDigit(words[0]) {
		cause, cure := string(name)+" needs a level", ""
		if len(words) > 0 && strings.ContainsAny(words[0][:1], "<>=:(") {
			cause, cure = cause+", with only a blank before it", levelEventCure(append([]string{string(name)}, words...))
		}
		p.fail(keyOn, cause, cmp.Or(cure, levelCure(name)))
		return nil
	}
	for len(words) > 0 && startsWithDigit(words[0]) {
		level := strings.ToLower(words[0])
		words = words[1:]
		if len(words) > 0 && (words[0] == "%" || event.TimeUnit(strings.ToLower(words[0])) != 0) {
			level, words = level+strings.ToLower(words[0]), words[1:]
		}
		threshold, valid := parseLevel(name, level)
		if !valid {
			p.fail(keyOn, fmt.Sprintf("%s cannot take the level %s", name, quote(level)), levelCure(name))
			return nil
		}
		if t := &p.trigger; !slices.Contains(t.thresholds, threshold) {
			t.thresholds = append(t.thresholds, threshold)
			t.written = append(t.written, threshold.String())
		}
	}
	return words
}

func startsWithDigit(word string) bool { return strings.ContainsAny(word[:1], digits) }

// parseLevel reads a threshold, and refuses one that no battery can cross.
func parseLevel(name event.Name, text string) (machine.Threshold, bool) {
	if unit := strings.TrimLeft(text, digits); event.TimeUnit(unit) == time.Minute {
		text = strings.TrimSuffix(text, unit) + "min"
	}
	level, valid := event.ParseLevel(text)
	t := machine.Threshold{Above: name == event.BatteryAbove, Level: level.Amount, Minutes: level.Minutes}
	if t.Above {
		return t, valid && !t.Minutes && t.Level < 100
	}
	return t, valid && t.Level > 0 && t.Level <= maxMinutes
}

func levelCure(name event.Name) string {
	if name == event.BatteryAbove {
		return "give a whole percentage from 0 to 99, as in battery.above 80%"
	}
	return "give a whole percentage from 1 to 100 or up to 1440 minutes, as in battery.below 15% or battery.below 10min"
}
