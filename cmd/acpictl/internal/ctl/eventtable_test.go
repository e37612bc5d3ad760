package ctl

import (
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
)

func TestALevelReplacesTheLine(t *testing.T) {
	for _, name := range []event.Name{event.BatteryChange, event.ACOnline, event.ACOffline, event.LidClose} {
		r := report.Record{Name: name, Device: "power", Line: "a line", Fields: event.Fields{event.FieldStatus: "idle"}}
		if got := describeRecord(&r); got != r.Line {
			t.Errorf("%s without a level shows as %q", name, got)
		}
		r.Fields[event.FieldPercent] = "80"
		if got := describeRecord(&r); got != "power percent=80 status=idle" {
			t.Errorf("%s with a level shows as %q", name, got)
		}
	}
}
