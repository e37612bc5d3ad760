package power

import (
	"cmp"
	"math"
	"slices"

	"acpid-ng/internal/machine"
)

const (
	micro = 1e6
	// nominalVolts weighs a battery that tells its charge but not its voltage.
	nominalVolts = 11.1
	// slack keeps a rounding error from tipping an exact result.
	slack = 1e-9
	// maxDrain is in µW. A higher rate is a register's mark for "unknown".
	maxDrain = 300 * micro
)

type battery struct {
	// status is empty if it cannot be read.
	status machine.Status
	// statusVague is set if the battery itself says that it does not know. Then
	// falling tells whether its level last moved down.
	statusVague, falling bool
	// level runs from 0 to 1, or is machine.Unknown.
	level float64
	// full is the energy when last full in µWh, and drain the power that it
	// gives in µW. Each is 0 if unknown.
	full, drain float64
}

var unknownBattery = battery{level: machine.Unknown}

func (r *reader) battery() battery {
	status := r.text("status")
	b := battery{status: parseStatus(status), statusVague: status == "Unknown"}
	volts := cmp.Or(r.positive("voltage_min_design", "voltage_now")/micro, nominalVolts)
	b.level, b.full = r.level(volts)
	if b.status == machine.Discharging {
		b.drain = r.drain(volts)
	}
	return b
}

// level takes the higher of the gauge and the percentage, since there are
// machines on which either is too low.
func (r *reader) level(volts float64) (level, full float64) {
	level, full, blank := r.gauge("energy")
	if level == machine.Unknown && !blank {
		var charge float64
		level, charge, blank = r.gauge("charge")
		full = cmp.Or(full, charge*volts)
	}
	if percent, known := r.number("capacity"); known && (percent > 0 || percent == 0 && !blank) {
		level = max(level, percent/100)
	}
	return min(level, 1), full
}

// gauge reads the energy or charge files. It is blank if it says that the
// battery holds nothing even when full, as one does that is not ready.
func (r *reader) gauge(quantity string) (level, full float64, blank bool) {
	now, known := r.number(quantity + "_now")
	if now == 0 {
		now = r.positive(quantity + "_avg")
	}
	full, sized := r.number(quantity + "_full")
	blank = sized && full == 0 && now == 0
	if full <= 0 {
		full = r.positive(quantity + "_full_design")
	}
	if blank || full == 0 || now < 0 || (now == 0 && !known) {
		return machine.Unknown, full, blank
	}
	return now / full, full, false
}

func (r *reader) drain(volts float64) float64 {
	power, known := r.number("power_now")
	if !known {
		current, _ := r.number("current_now")
		power = current * volts
	}
	// Drivers disagree on the sign.
	if power = math.Abs(power); power > maxDrain {
		return 0
	}
	return power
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

// A bank is all the system's batteries.
type bank []battery

func (k bank) some(status machine.Status) bool {
	return slices.ContainsFunc(k, func(b battery) bool { return b.status == status })
}

func (k bank) status(onAC bool) machine.Status {
	switch {
	case len(k) == 0:
		return ""
	case k.some(machine.Charging) && (onAC || !k.some(machine.Discharging)):
		return machine.Charging
	case k.some(machine.Discharging), !onAC:
		return machine.Discharging
	case k.some(machine.Idle), k.some(""):
		return machine.Idle
	}
	return machine.Full
}

// measured reports whether there are batteries, and each has a level. Percent
// and minutes need that.
func (k bank) measured() bool {
	return len(k) > 0 && !slices.ContainsFunc(k, func(b battery) bool { return b.level == machine.Unknown })
}

// typicalSize stands in for the size of a battery that tells only its percent.
// It is 0 if none tells more.
func (k bank) typicalSize() float64 {
	var sum, count float64
	for _, b := range k {
		if b.full > 0 {
			sum, count = sum+b.full, count+1
		}
	}
	return sum / max(count, 1)
}

// energy is in µWh, provided that typicalSize is known.
func (k bank) energy() (now, full float64) {
	typical := k.typicalSize()
	for _, b := range k {
		size := cmp.Or(b.full, typical, 1)
		now, full = now+b.level*size, full+size
	}
	return now, full
}

func (k bank) percent() int {
	now, full := k.energy()
	return int(math.Round(100*now/full + slack))
}

func (k bank) drain() (sum float64) {
	for _, b := range k {
		sum += b.drain
	}
	return sum
}

func (k bank) minutes(drain float64) int {
	if drain == 0 || k.typicalSize() == 0 {
		return machine.Unknown
	}
	now, _ := k.energy()
	return int(min(60*now/drain+slack, math.MaxInt32))
}
