package power

import (
	"time"

	"acpid-ng/internal/machine"
)

const (
	// steadyFalls is how many new lows outweigh the status. One may be a false reading.
	steadyFalls = 2
	// clearRise is how many points above its low a level must go to be rising. Less may be a wobble.
	clearRise = 2
	// restTime without a new low shows that a battery only loses charge by itself.
	restTime = 6 * time.Hour
)

// A trend tells whether a level keeps falling. The zero value has seen nothing.
type trend struct {
	status machine.Status
	// low is the lowest whole percent since the level last rose, and falls counts the steps down to it.
	low, falls int
	// fellAt is by the wall clock, which runs on through a sleep.
	fellAt time.Time
}

// add takes a pack with a level, as it describes itself. online is set if an adapter is.
func (t *trend) add(p pack, online bool) {
	percent := wholePercent(p.level)
	// With no adapter to show it, a turn to charging is the only sign of a plug-in.
	pluggedIn := !online && p.status == machine.Charging && t.status != machine.Charging
	if (online || p.resting) && time.Since(t.fellAt) > restTime {
		t.falls = 0
	}
	switch {
	case pluggedIn, p.forced, t.status == machine.Discharging, percent >= t.low+clearRise:
		t.low, t.falls = percent, 0
	case percent < t.low:
		t.low, t.fellAt = percent, time.Now().Round(0)
		t.falls++
	}
	t.status = p.status
}

func (t *trend) falling() bool { return t.falls >= steadyFalls }
