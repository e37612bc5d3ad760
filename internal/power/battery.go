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
)

type battery struct {
	status machine.Status
	// level runs from 0 to 1, or is machine.Unknown.
	level float64
	// full is the energy when last full in µWh, and drain the power that it
	// gives in µW. Each is 0 if unknown.
	full, drain float64
}

func (r *reader) battery(dir string) battery {
	b := battery{status: parseStatus(r.text(dir, "status")), level: machine.Unknown}
	volts := cmp.Or(r.positive(dir, "voltage_min_design", "voltage_now")/micro, nominalVolts)
	if level, full := r.gauge(dir, "energy"); full > 0 {
		b.level, b.full = level, full
	} else if level, full := r.gauge(dir, "charge"); full > 0 {
		b.level, b.full = level, full*volts
	} else if percent, known := r.number(dir, "capacity"); known && percent >= 0 {
		b.level = min(percent/100, 1)
	}
	if b.status == machine.Discharging {
		// Drivers disagree on the sign.
		power, _ := r.number(dir, "power_now")
		current, _ := r.number(dir, "current_now")
		b.drain = math.Abs(cmp.Or(power, current*volts))
	}
	return b
}

// gauge reads the energy or charge files. Without them, full is 0.
func (r *reader) gauge(dir, quantity string) (level, full float64) {
	now, known := r.number(dir, quantity+"_now")
	if !known || now < 0 {
		return 0, 0
	}
	full = r.positive(dir, quantity+"_full", quantity+"_full_design")
	return min(now/full, 1), full
}

func parseStatus(text string) machine.Status {
	switch text {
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
	case k.some(machine.Discharging):
		return machine.Discharging
	case k.some(machine.Idle):
		return machine.Idle
	}
	return machine.Full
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
		if b.level != machine.Unknown {
			size := cmp.Or(b.full, typical, 1)
			now, full = now+b.level*size, full+size
		}
	}
	return now, full
}

func (k bank) percent() int {
	now, full := k.energy()
	if full == 0 {
		return machine.Unknown
	}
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
