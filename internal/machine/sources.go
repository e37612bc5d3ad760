package machine

import (
	"strconv"

	"acpid-ng/internal/event"
)

// A Source is what the daemon must read in order to judge a condition. The zero
// value stands for switches, which are always followed.
type Source struct {
	// Supplies makes a rule wait for a new reading while the last is in doubt.
	Supplies bool
	// Feed is kept open while a rule has the condition.
	Feed event.Feed
}

// takeFeed copies the part of a reading that the feed tells. That ends its injected states.
func (t *Tracker) takeFeed(feed event.Feed, reading State) {
	for _, f := range flags {
		if f.source.Feed == feed {
			*f.field(&t.state) = *f.field(&reading)
			id := switchID{class: f.setBy.Class()}
			delete(t.real, id)
			delete(t.shown, id)
		}
	}
	for i, g := range gauges {
		if g.source.Feed == feed {
			t.state.setLevel(i, *g.field(&reading))
		}
	}
}

// ReadFeed takes a feed's part of the state. It reports whether that is the first
// reading since the feed was opened.
func (t *Tracker) ReadFeed(feed event.Feed, reading State) (first bool) {
	t.takeFeed(feed, reading)
	first, t.feedsRead[feed] = !t.feedsRead[feed], true
	return first
}

// CloseFeed forgets what a feed has told.
func (t *Tracker) CloseFeed(feed event.Feed) {
	t.takeFeed(feed, Plain())
	delete(t.feedsRead, feed)
}

// ForgetUnread forgets what is remembered of a feed that has given no reading.
func (t *Tracker) ForgetUnread(feed event.Feed) {
	if !t.feedsRead[feed] {
		t.CloseFeed(feed)
	}
}

// Unread reports whether a condition's feed has yet to give its first reading.
func (t *Tracker) Unread(c Condition) bool {
	feed := c.Source().Feed
	return feed != event.NoFeed && !t.feedsRead[feed]
}

// WithLevels returns the state with the battery's level and status that fields give.
func (s State) WithLevels(fields event.Fields) State {
	for i, key := range map[int]string{percentGauge: event.FieldPercent, minutesGauge: event.FieldMinutes} {
		if level := number(fields[key]); level != Unknown {
			*gauges[i].field(&s) = level
		}
	}
	if status := Status(fields[event.FieldStatus]); status != "" {
		s.Charging, s.Discharging = status == Charging, status == Discharging
	}
	return s
}

// Levels returns the known levels, and the battery's status, as an event's fields.
func (t *Tracker) Levels() event.Fields {
	fields := t.withLevel(nil)
	if t.state.Temperature != Unknown {
		fields[event.FieldTemperature] = strconv.Itoa(t.state.Temperature)
	}
	return fields
}
