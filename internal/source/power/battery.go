package power

import (
	"cmp"
	"math"

	"acpid-ng/internal/machine"
)

const (
	micro = 1e6
	// nominalVolts weighs a battery that tells its charge but not its voltage.
	nominalVolts = 11.1
	// Rates are in µW. One over maxDrain is a register's mark for "unknown", and no
	// machine runs on one under minDrain.
	minDrain, maxDrain = 0.05 * micro, 300 * micro
	// maxLevel leaves room for a battery that holds more than when it was last full.
	maxLevel = 1.25
)

// A battery is what one says of itself.
type battery struct {
	// status is empty if it gives none.
	status machine.Status
	// gauge and capacity are its two figures for the level: 1 for full, or machine.Unknown.
	gauge, capacity float64
	// full is the energy when last full in µWh, or 0 if it gives none.
	full float64
	// rate is the power that flows in µW, or machine.Unknown.
	rate float64
	// hasGauge is set if it has files for a level, even if they tell none. blank is set if
	// they say that it holds nothing even when full, as they do while it is not ready.
	hasGauge, blank bool
	noVoltage       bool
	// forced is set while it has been told to discharge, as for a recalibration.
	forced bool
}

var unknownBattery = battery{gauge: machine.Unknown, capacity: machine.Unknown, rate: machine.Unknown}

// dead tells a pack that will never hold charge from one that is just empty, which has a voltage.
func (b battery) dead() bool {
	level := b.gauge
	if level == machine.Unknown {
		level = b.capacity
	}
	givesCurrent := b.status == machine.Discharging && b.rate >= minDrain
	return b.noVoltage && (b.blank || wholePercent(level) <= 0) && !givesCurrent
}

func (b battery) noCurrent() bool { return b.rate != machine.Unknown && b.rate < minDrain }

func (b battery) tellsLevel() bool { return max(b.gauge, b.capacity) != machine.Unknown }

func (r *reader) battery() battery {
	b := unknownBattery
	b.status = parseStatus(r.text("status"))
	voltage, known := r.measured("voltage")
	b.noVoltage = known && voltage == 0
	volts := nominalVolts
	if given := cmp.Or(r.positive("voltage_min_design"), voltage); given > 0 {
		volts = given / micro
	}

	gauge, full, blank := r.gauge("energy")
	if gauge == machine.Unknown && !blank {
		var charge float64
		gauge, charge, blank = r.gauge("charge")
		full = cmp.Or(full, charge*volts)
	}
	b.gauge, b.full, b.blank = gauge, full, blank
	percent, known := r.number("capacity")
	if known && (percent > 0 || percent == 0 && !blank) {
		b.capacity = percent / 100
	}
	b.hasGauge = known || blank || full > 0
	b.rate = r.rate(volts)
	b.forced = r.choice("charge_behaviour") == "force-discharge"
	return b
}

// measured reads a quantity's present value, or its mean if that is all the driver has.
func (r *reader) measured(quantity string) (value float64, known bool) {
	now, known := r.number(quantity + "_now")
	if now != 0 {
		return now, true
	}
	mean, meanKnown := r.number(quantity + "_avg")
	return mean, known || meanKnown
}

// gauge reads the energy or charge files.
func (r *reader) gauge(quantity string) (level, full float64, blank bool) {
	now, known := r.measured(quantity)
	full, sized := r.number(quantity + "_full")
	blank = sized && full == 0 && now == 0
	if full <= 0 {
		full = r.positive(quantity + "_full_design")
	}
	if blank || full == 0 || now < 0 || !known {
		return machine.Unknown, full, blank
	}
	return now / full, full, false
}

// rate drops the sign, on which drivers disagree.
func (r *reader) rate(volts float64) float64 {
	power, powerKnown := r.measured("power")
	if power != 0 {
		return math.Abs(power)
	}
	current, currentKnown := r.measured("current")
	switch fromCurrent := math.Abs(current * volts); {
	case powerKnown && fromCurrent < minDrain:
		return 0
	case currentKnown:
		return fromCurrent
	}
	return machine.Unknown
}

func parseStatus(text string) machine.Status {
	switch text {
	case "":
		return ""
	case "Charging":
		return machine.Charging
	case "Discharging":
		return machine.Discharging
	case "Full":
		return machine.Full
	}
	return machine.Idle
}
