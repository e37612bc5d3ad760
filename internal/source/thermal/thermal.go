// Package thermal is the feed of the temperature: that of the hottest thermal
// zone or CPU sensor. The kernel announces no changes of it, so the feed polls.
package thermal

import (
	"context"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
)

const (
	pollInterval = 3 * time.Second
	// confirmDelay parts the two samples of the first reading. Drivers cache a value for about as long.
	confirmDelay = time.Second
)

// A history is a sensor's last three samples, any of which may be machine.Unknown.
type history [3]int

// median leaves out a single spike, dip or failure. Unknown sorts lowest, so of two
// good samples it is the cooler, and one alone counts for nothing.
func (h history) median() int {
	slices.Sort(h[:])
	return h[1]
}

type feed struct {
	env    source.Env
	sample func() samples

	histories map[string]history
	// degrees and health are what the daemon was last told. health is empty until then.
	degrees int
	health  source.Health
}

// Open returns the feed, for the sysfs that is mounted at root.
func Open(env source.Env, root string) source.Source {
	return &feed{env: env, sample: func() samples { return sampleAll(root) }}
}

func (f *feed) Run(ctx context.Context) {
	defer f.env.Report(health(source.Gone, ""))
	f.record(f.sample())
	delay := confirmDelay
	if len(f.histories) == 0 {
		delay = 0
	}
	for ; ; delay = pollInterval {
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
		f.record(f.sample())
		f.publish()
	}
}

// record adds a sample to each sensor's history. A sensor that was not found has an
// unknown sample, and is forgotten once it has no other.
func (f *feed) record(now samples) {
	const unknown = machine.Unknown
	histories := map[string]history{}
	for sensor, h := range f.histories {
		if h[1] != unknown || h[2] != unknown {
			histories[sensor] = history{h[1], h[2], unknown}
		}
	}
	for sensor, degrees := range now {
		h, known := histories[sensor]
		if !known {
			h = history{unknown, unknown}
		}
		h[2] = degrees
		histories[sensor] = h
	}
	f.histories = histories
}

func (f *feed) publish() {
	hottest := machine.Unknown
	for _, h := range f.histories {
		hottest = max(hottest, h.median())
	}
	now := health(source.OK, "")
	if len(f.histories) == 0 {
		now = health(source.Absent, "there is no thermal zone or CPU sensor, so the temperature is unknown")
	} else if hottest == machine.Unknown {
		now = health(source.Failed, "no sensor gives a plausible reading, so the temperature is unknown")
	}
	if now != f.health {
		f.env.Report(now)
	}
	if first := f.health == (source.Health{}); first || hottest != f.degrees {
		f.env.SetState(event.FeedThermal, machine.State{Temperature: hottest})
	}
	f.degrees, f.health = hottest, now
}

func health(state source.Condition, detail string) source.Health {
	return source.Health{Source: string(event.FeedThermal), State: state, Detail: detail}
}
