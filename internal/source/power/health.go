package power

import (
	"acpid-ng/internal/source"
	"acpid-ng/internal/text/spelling"
)

// health keeps the status up to date with the supplies.
type health struct {
	sink source.Sink
	// reported is by the supply's name, and under "" for the source.
	reported map[string]source.Health
}

func (h *health) update(s survey, failures map[string]error) {
	now := map[string]source.Health{"": {Source: SourceName, State: source.OK}}
	switch {
	case !s.present() && len(failures) == 0:
		now[""] = source.Health{Source: SourceName, State: source.Absent, Detail: "no power supplies, so the machine counts as on AC"}
	case s.unplugged() && s.onAC() && len(s.batteries) > 0:
		now[""] = source.Health{Source: SourceName, State: source.OK, Detail: "the adapters say offline, but no battery gives power, so the machine counts as on AC"}
	case s.recalibrating:
		now[""] = source.Health{Source: SourceName, State: source.OK, Detail: "a battery is forced to discharge on AC, so it counts as idle and never as low"}
	}
	for _, p := range s.batteries {
		if len(p.doubts) == 0 {
			continue
		}
		state := source.OK
		if !p.counts() {
			state = source.Failed
		}
		now[p.name] = source.Health{Source: SourceName, Device: p.name, State: state, Detail: spelling.Join(p.doubts, "; ")}
	}
	for name, err := range failures {
		now[name] = source.Health{Source: SourceName, Device: name, State: source.Failed, Detail: "cannot be read: " + err.Error()}
	}
	for name := range h.reported {
		if _, still := now[name]; !still {
			h.sink.Report(source.Health{Source: SourceName, Device: name, State: source.Gone})
		}
	}
	for name, news := range now {
		if news != h.reported[name] {
			h.sink.Report(news)
		}
	}
	h.reported = now
}
