package dispatch

import (
	"acpid-ng/internal/event"
	"acpid-ng/rules"
)

// Roughly the bytes that each of these takes besides its text.
const (
	eventOverhead    = 512
	fieldOverhead    = 64
	taskOverhead     = 512
	deferralOverhead = 512
)

func eventSize(ev *event.Event) int {
	return eventOverhead + len(ev.Device) + len(ev.Line) + fieldsSize(ev.Fields)
}

// readingSize leaves out the reading's event, and a text that is only that event's line.
func readingSize(r *rules.Reading) int {
	if r.Text == r.Event.Line {
		return fieldsSize(r.Vars)
	}
	return len(r.Text) + fieldsSize(r.Vars)
}

func fieldsSize(fields map[string]string) (size int) {
	for key, value := range fields {
		size += fieldOverhead + len(key) + len(value)
	}
	return size
}
