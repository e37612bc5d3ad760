package devd

import (
	"fmt"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// A vocabulary turns events into devd's lines and variables, for one load.
type vocabulary struct {
	// settings stand in for the variables that an event lacks.
	settings settings
}

func (v *vocabulary) read(ev *event.Event) []rules.Reading {
	if !ev.Reaches(event.ByName) {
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
			reading := v.reading(ev, line, vars)
			reading.Alias = w.isPMU() && len(readings) > 0
			readings = append(readings, reading)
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
