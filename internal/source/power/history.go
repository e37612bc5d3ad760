package power

import (
	"math"
	"time"

	"acpid-ng/internal/machine"
)

const (
	// lastGoodLimit is how long a battery's last good answer stands in for it.
	lastGoodLimit = 2 * time.Minute
	// figuresApart is how far a battery's two figures differ before the status says so.
	figuresApart = 0.1
)

// A doubt says what is not believed of a battery, and why.
type doubt string

const (
	doubtDead     doubt = "left out of the level: it is empty at 0 V, so it is dead or missing"
	doubtNoLevel  doubt = "left out of the level: it tells none"
	doubtGauge    doubt = "its gauge has read far above full, so it is not believed"
	doubtCapacity doubt = "its capacity reads far above 100%, so it is not believed"
	doubtLower    doubt = "its gauge and its capacity differ, so the higher counts"
	doubtRate     doubt = "it claims to give over 300 W, so its rate is left out"
	doubtFalling  doubt = "its status is not Discharging, but its level keeps falling"
	doubtNoMains  doubt = "its status is not Discharging, but no adapter is online"
)

// A history is what a battery's earlier answers say of its next one.
type history struct {
	found time.Time
	trend trend
	// hadCharge tells a battery that has run empty from a made-up one.
	hadCharge bool

	// badGauge is set for good by a second impossible reading that differs from the
	// first, since a gauge with swapped bytes looks right now and then.
	impossibleGauge float64
	badGauge        bool

	// lastGood fills the gaps in an answer until lastGoodEnd.
	lastGood    battery
	lastGoodEnd time.Time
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

func (h *history) plugChanged() { h.lastGood.status, h.trend = "", trend{} }

// add takes an answer.
func (h *history) add(b battery) {
	if b.gauge > maxLevel {
		h.badGauge = h.badGauge || h.impossibleGauge != 0 && h.impossibleGauge != b.gauge
		h.impossibleGauge = b.gauge
	}
	if level, _ := h.level(b); level != machine.Unknown {
		h.hadCharge = h.hadCharge || level > 0
		h.lastGood, h.lastGoodEnd = b, time.Now().Add(lastGoodLimit)
	}
}

// level runs from 0 to 1, or is machine.Unknown. It is the higher of the figures that
// are possible, since there are machines on which either is too low.
func (h *history) level(b battery) (level float64, doubts []doubt) {
	if b.dead() {
		return machine.Unknown, []doubt{doubtDead}
	}
	if b.capacity > maxLevel {
		b.capacity, doubts = machine.Unknown, append(doubts, doubtCapacity)
	}
	if b.gauge > maxLevel || h.badGauge && b.capacity != machine.Unknown {
		b.gauge, doubts = machine.Unknown, append(doubts, doubtGauge)
	}
	switch {
	case !b.tellsLevel():
		doubts = append(doubts, doubtNoLevel)
	case min(b.gauge, b.capacity) != machine.Unknown && math.Abs(b.gauge-b.capacity) > figuresApart:
		doubts = append(doubts, doubtLower)
	}
	return min(max(b.gauge, b.capacity), 1), doubts
}

// judge returns what is believed of the battery. failed is set if its answer is
// not whole, and online if an adapter is.
func (h *history) judge(b battery, failed, online bool) pack {
	standsIn := time.Now().Before(h.lastGoodEnd)
	if standsIn {
		b = h.fillGaps(b, online)
	}
	p := pack{status: b.status, full: b.full, failed: failed, holdsCharge: failed || b.hasGauge, forced: b.forced}
	p.level, p.doubts = h.level(b)
	p.resting = b.status == machine.Full || b.noCurrent() || p.level == 0 && !h.hadCharge
	switch {
	case p.counts():
		h.trend.add(p, online)
		if h.trend.falling() && p.status != machine.Discharging {
			p.status, p.doubts = machine.Discharging, append(p.doubts, doubtFalling)
		}
	case b.dead():
		return pack{level: machine.Unknown, doubts: p.doubts}
	case standsIn || h.isNew() && (failed || b.full > 0):
		p.awaited, p.doubts = true, nil
	case online && !p.holdsCharge && p.status == machine.Discharging:
		// The adapter knows better than a charger chip.
		p.status = ""
	}
	if b.rate <= maxDrain {
		p.rate = max(b.rate, 0)
	} else if p.status == machine.Discharging {
		p.doubts = append(p.doubts, doubtRate)
	}
	return p
}

func (h *history) fillGaps(b battery, online bool) battery {
	last := h.lastGood
	if level, _ := h.level(b); level == machine.Unknown {
		b.gauge, b.capacity, b.full = last.gauge, last.capacity, last.full
		b.hasGauge, b.noVoltage = true, false
	}
	// An old "discharging" is no ground for "on battery".
	if b.status == "" && last.status != "" && (last.status != machine.Discharging || online) {
		b.status, b.rate, b.forced = last.status, last.rate, last.forced
	}
	return b
}
