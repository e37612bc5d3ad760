package devd

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

// A vocabulary words events for one load.
type vocabulary struct {
	// settings stand in for the variables that an event lacks.
	settings settings
}

func (v *vocabulary) read(ev *event.Event) []rules.Reading {
	if !ev.Reaches(event.ByName) || ev.Origin == event.Initial {
		return nil
	}
	if ev.Name == event.MessageDevd {
		line := ev.Fields[event.FieldText]
		vars, err := parseLine(line)
		if err != nil {
			return nil
		}
		return []rules.Reading{v.reading(ev, strings.TrimSuffix(line, "\n"), vars)}
	}
	var readings []rules.Reading
	for _, w := range wordings() {
		if w.event == ev.Name && (w.applies == nil || w.applies(ev)) {
			line, vars := w.fill(ev)
			readings = append(readings, v.reading(ev, line, vars))
		}
	}
	return readings
}

func (v *vocabulary) reading(ev *event.Event, line string, vars map[string]string) rules.Reading {
	at := ev.Time
	if at.IsZero() {
		at = time.Now()
	}
	vars[varTimestamp] = fmt.Sprintf("%d.%06d", at.Unix(), at.Nanosecond()/1000)
	vars[varRest] = line[1:]
	for name, value := range v.settings {
		if _, shadowed := vars[name]; !shadowed {
			vars[name] = value
		}
	}
	return rules.Reading{Event: ev, Text: line, Vars: vars}
}

// A wording is one line that FreeBSD would send for one of our events.
type wording struct {
	event event.Name
	form  form
	slots []slot
	// applies, if set, picks the events that are worded so.
	applies func(*event.Event) bool
	// threshold, if it has a level, is what the daemon must watch for.
	threshold machine.Threshold
}

// A slot is one variable of a wording. It is left out if its template names a
// detail that the event lacks.
type slot struct {
	key, template string
	quoted        bool
}

func (s slot) varies() bool { return strings.Contains(s.template, "$") }

// say makes a wording from a form's character and key=template pairs.
func say(name event.Name, line string) *wording {
	w := &wording{event: name, form: form(line[0])}
	for pair := range strings.FieldsSeq(line[1:]) {
		key, template, _ := strings.Cut(pair, "=")
		bare := strings.Trim(template, `"`)
		w.slots = append(w.slots, slot{key, bare, bare != template})
	}
	return w
}

func (w *wording) when(applies func(*event.Event) bool) *wording {
	w.applies = applies
	return w
}

func (w *wording) below(percent int) *wording {
	w.threshold = machine.Threshold{Level: percent}
	return w.when(w.threshold.CrossedBy)
}

// fill returns the line and its variables. They are never parsed back from
// the line, so no device's text can pass for another variable.
func (w *wording) fill(ev *event.Event) (line string, vars map[string]string) {
	vars = make(map[string]string, len(w.slots))
	var pairs []string
	for _, s := range w.slots {
		complete := true
		value := os.Expand(s.template, func(name string) string {
			text, known := detail(ev, name)
			complete = complete && known
			return text
		})
		if !complete {
			continue
		}
		vars[s.key] = value
		switch {
		case s.key == varDeviceName || s.key == varBus:
		case s.quoted:
			pairs = append(pairs, s.key+"="+quote(value))
		default:
			pairs = append(pairs, s.key+"="+quoteIfNeeded(value))
		}
	}
	line = strings.Join(pairs, " ")
	if w.form != notify {
		const rootBus = "."
		line = quoteIfNeeded(vars[varDeviceName]) + " at " + line + " on " + quoteIfNeeded(cmp.Or(vars[varBus], rootBus))
	}
	return string(w.form) + line, vars
}
