package power

import "acpid-ng/internal/source"

// health keeps the status up to date with the supplies.
type health struct {
	sink source.Sink
	// reported is by the supply's name, and under "" for the source.
	reported map[string]source.Health
}

func (h *health) update(present bool, failures map[string]error) {
	now := map[string]source.Health{"": {Source: SourceName, State: source.OK}}
	if !present && len(failures) == 0 {
		now[""] = source.Health{Source: SourceName, State: source.Absent, Detail: "no power supplies, so the machine counts as on AC"}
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
