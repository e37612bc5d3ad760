package service

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/evdev"
	"acpid-ng/netlink"
)

const deafWarning = "NO EVENT SOURCE: there is no ACPI netlink family, input device or event file, so no button or lid will be noticed"

type subject struct{ source, detail string }

// health is how the sources are doing. It belongs to the loop.
type health struct {
	d       *daemon
	sources map[subject]source.Health
	faults  map[subject]uint64
	// status is the unit's STATUS, empty until the daemon is ready.
	status string
}

func newHealth(d *daemon) *health {
	return &health{d: d, sources: map[subject]source.Health{}, faults: map[subject]uint64{}}
}

func (h *health) report(news source.Health) {
	if key := (subject{news.Source, news.Device}); news.State == source.Gone {
		delete(h.sources, key)
	} else {
		h.sources[key] = news
	}
	if h.status != "" && h.status != h.summary() {
		h.announce("")
	}
}

func (h *health) fault(name, cause string) {
	key := subject{name, cause}
	if h.faults[key]++; h.faults[key] == 1 {
		h.d.log.Warn("a source had a fault and goes on; acpictl status counts repeats", "source", name, "cause", cause)
	}
}

// hearing names the sources that can bring a button press.
func (h *health) hearing() (names []string) {
	if h.d.EventFile != "" {
		return []string{event.Printable(h.d.EventFile)}
	}
	if h.sources[subject{source: netlink.ACPISource}].State == source.OK {
		names = append(names, "ACPI netlink")
	}
	devices := 0
	for key, device := range h.sources {
		if key.source == evdev.SourceName && key.detail != "" && device.State == source.OK {
			devices++
		}
	}
	if devices > 0 {
		names = append(names, count(devices, "input device"))
	}
	return names
}

func (h *health) summary() string {
	set, _ := h.d.dispatcher.Rules()
	summary := count(set.Len(), "rule")
	if len(set.Problems) > 0 {
		summary += ", " + count(len(set.Problems), "problem") + " (see acpictl check)"
	}
	if hearing := h.hearing(); len(hearing) > 0 {
		return summary + "; listening to " + strings.Join(hearing, " and ")
	}
	return deafWarning + "; " + summary
}

// announce sends the status to systemd, after another assignment if one is given.
func (h *health) announce(first string) {
	status := h.summary()
	if strings.HasPrefix(status, deafWarning) && !strings.HasPrefix(h.status, deafWarning) {
		h.d.log.Error(deafWarning)
	}
	h.status = status
	h.d.manager.Send(strings.TrimPrefix(first+"\nSTATUS="+status, "\n"))
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

func bySubject(a, b subject) int {
	return cmp.Or(cmp.Compare(a.source, b.source), cmp.Compare(a.detail, b.detail))
}

func (h *health) describe(status *report.Status) {
	for _, key := range slices.SortedFunc(maps.Keys(h.sources), bySubject) {
		status.Sources = append(status.Sources, h.sources[key])
	}
	for _, key := range slices.SortedFunc(maps.Keys(h.faults), bySubject) {
		status.Faults = append(status.Faults, report.Fault{Source: key.source, Cause: key.detail, Count: h.faults[key]})
	}
	if len(h.hearing()) == 0 {
		status.Warnings = append(status.Warnings, deafWarning)
	}
}
