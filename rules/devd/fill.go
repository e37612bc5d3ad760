package devd

import (
	"cmp"
	"os"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
)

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

// newWording makes a wording from a form's character and key=template pairs.
func newWording(name event.Name, line string) *wording {
	w := &wording{event: name, form: form(line[0])}
	for pair := range strings.FieldsSeq(line[1:]) {
		key, template, _ := strings.Cut(pair, "=")
		bare := strings.Trim(template, `"`)
		w.slots = append(w.slots, slot{key, bare, bare != template})
	}
	return w
}

func (w *wording) slot(key string) (s slot, has bool) {
	for _, s := range w.slots {
		if s.key == key {
			return s, true
		}
	}
	return slot{}, false
}

// isPMU reports whether the line is a PMU's. No FreeBSD machine sends both that and
// another for one cause, so they are names of one event. Any other lines that share
// a cause, such as those of DEVFS and GEOM, are events of their own.
func (w *wording) isPMU() bool {
	system, _ := w.slot(varSystem)
	return system.template == systemPMU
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
