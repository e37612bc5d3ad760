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
	"acpid-ng/service/internal/lockfile"
)

const noSourceWarning = "NO EVENT SOURCE: there is no ACPI netlink family, input device or event file, so no button or lid will be noticed"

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

func (h *health) report(now source.Health) {
	if key := (subject{now.Source, now.Device}); now.State == source.Gone {
		delete(h.sources, key)
	} else {
		h.sources[key] = now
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

// buttonSources names the sources that can bring a button press.
func (h *health) buttonSources() (names []string) {
	if h.d.EventFile != "" {
		return []string{event.Printable(h.d.EventFile)}
	}
	if h.sources[subject{source: systemSource}].State == source.OK {
		names = append(names, "the "+systemSource)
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
		summary += ", " + count(len(set.Problems), "problem") + " (see " + h.d.checkCommand() + ")"
	}
	if buttonSources := h.buttonSources(); len(buttonSources) > 0 {
		return summary + "; listening to " + strings.Join(buttonSources, " and ")
	}
	return h.deafWarning() + "; " + summary
}

// deafWarning is for when there is none of the buttonSources.
func (h *health) deafWarning() string {
	if h.d.system != nil {
		return systemAwayWarning
	}
	return noSourceWarning
}

// announce sends the status to systemd, after another assignment if one is given.
func (h *health) announce(first string) {
	status := h.summary()
	if deaf := h.deafWarning(); strings.HasPrefix(status, deaf) && !strings.HasPrefix(h.status, deaf) {
		h.d.log.Error(deaf)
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
	if len(h.buttonSources()) == 0 {
		status.Warnings = append(status.Warnings, h.deafWarning())
	}
	if lockfile.IsIgnored(h.d.LockFile) {
		status.Warnings = append(status.Warnings, "the lock file "+h.d.LockFile+" is ignored, since another user may have made it; remove it")
	}
}
