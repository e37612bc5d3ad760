package power

import (
	"math"
	"time"

	"acpid-ng/internal/machine"
)

const (
	// lastGoodLimit is how long a battery's last good answer stands in for it.
	lastGoodLimit = 2 * time.Minute
	// steadyFalls is how often a level must fall to outweigh the status. One fall may be a false reading.
	steadyFalls = 2
	// restTime without a fall shows that a battery on AC only loses charge by itself.
	restTime = time.Hour
	// figuresApart is how far a battery's two figures differ before the status says so.
	figuresApart = 0.1
)

// A doubt says what is not believed of a battery, and why.
type doubt string

const (
	doubtDead     doubt = "left out of the level: it is empty at 0 V, so it is dead or missing"
	doubtNoLevel  doubt = "left out of the level: it tells none"
	doubtGauge    doubt = "its gauge has read far above full, so only its capacity counts"
	doubtCapacity doubt = "its capacity reads far above 100%, so only its gauge counts"
	doubtLower    doubt = "its gauge and its capacity differ, so the higher counts"
	doubtRate     doubt = "it claims to give over 300 W, so its rate is left out"
	doubtFalling  doubt = "its status is not Discharging, but its level keeps falling"
	doubtNoMains  doubt = "its status is not Discharging, but no adapter is online"
)

// A history is what a battery's earlier answers say of its next one.
type history struct {
	found time.Time
	// badGauge stays set, since a gauge with swapped bytes looks right now and then.
	badGauge bool

	// lastGood fills the gaps in an answer until lastGoodEnd.
	lastGood    battery
	lastGoodEnd time.Time

	// percent is the last level. falls counts how often it has gone down since it
	// last went up, or the status changed. The latest was at fellAt.
	percent, falls int
	fellAt         time.Time
}

func newHistory() history { return history{found: time.Now(), lastGood: unknownBattery} }

// isNew reports whether the supply still has time for its first answer.
func (h *history) isNew() bool { return time.Since(h.found) < levelLimit }

// woke forgets the level. A battery that had one gets levelLimit to tell it again.
func (h *history) woke() {
	h.lastGood.gauge, h.lastGood.capacity = machine.Unknown, machine.Unknown
	if time.Until(h.lastGoodEnd) > levelLimit {
		h.lastGoodEnd = time.Now().Add(levelLimit)
	}
}

func (h *history) plugChanged() { h.lastGood.status, h.falls = "", 0 }

// add takes an answer.
func (h *history) add(b battery) {
	if !b.tellsLevel() || b.dead() {
		return
	}
	h.badGauge = h.badGauge || b.gauge > maxLevel
	level, _ := h.level(b)
	percent := wholePercent(level)
	if b.status != h.lastGood.status || percent > h.percent {
		h.falls = 0
	} else if percent < h.percent {
		h.falls++
		h.fellAt = time.Now()
	}
	h.percent = percent
	h.lastGood, h.lastGoodEnd = b, time.Now().Add(lastGoodLimit)
}

// level runs from 0 to 1, or is machine.Unknown. It is the higher of the two figures, since
// there are machines on which either is too low, unless that is impossible.
func (h *history) level(b battery) (float64, []doubt) {
	higher := min(max(b.gauge, b.capacity), 1)
	switch {
	case b.gauge == machine.Unknown || b.capacity == machine.Unknown:
		return higher, nil
	case b.capacity > maxLevel && b.gauge <= maxLevel:
		return min(b.gauge, 1), []doubt{doubtCapacity}
	case h.badGauge:
		return min(b.capacity, 1), []doubt{doubtGauge}
	case math.Abs(b.gauge-b.capacity) > figuresApart:
		return higher, []doubt{doubtLower}
	}
	return higher, nil
}

// judge returns what is believed of the battery. failed is set if its answer is
// not whole, and online if an adapter is.
func (h *history) judge(b battery, failed, online bool) pack {
	standsIn := time.Now().Before(h.lastGoodEnd)
	if standsIn {
		b = h.fillGaps(b, online)
	}
	if b.dead() {
		return pack{level: machine.Unknown, doubts: []doubt{doubtDead}}
	}
	p := pack{status: b.status, level: machine.Unknown, full: max(b.full, 0), failed: failed, forced: b.forced}
	switch {
	case b.tellsLevel():
		p.level, p.doubts = h.level(b)
	case standsIn || failed && h.isNew():
		p.awaited = true
	default:
		p.doubts = []doubt{doubtNoLevel}
	}

	if online && time.Since(h.fellAt) > restTime {
		h.falls = 0
	}
	if h.falls >= steadyFalls && p.counts() && p.status != machine.Discharging {
		p.status, p.doubts = machine.Discharging, append(p.doubts, doubtFalling)
	}
	noCurrent := b.rate != machine.Unknown && b.rate < minDrain
	p.resting = h.falls == 0 && (b.status == machine.Full || noCurrent || p.level == 0)
	if b.rate <= maxDrain {
		p.rate = max(b.rate, 0)
	} else if p.status == machine.Discharging {
		p.doubts = append(p.doubts, doubtRate)
	}
	return p
}

func (h *history) fillGaps(b battery, online bool) battery {
	last := h.lastGood
	if !b.tellsLevel() || b.dead() {
		b.gauge, b.capacity, b.full, b.noVoltage = last.gauge, last.capacity, last.full, false
	}
	// An old "discharging" is no ground for "on battery".
	if b.status == "" && last.status != "" && (last.status != machine.Discharging || online) {
		b.status, b.rate, b.forced = last.status, last.rate, last.forced
	}
	return b
}
