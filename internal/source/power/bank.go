package power

import (
	"cmp"
	"math"
	"slices"

	"acpid-ng/internal/machine"
)

// slack keeps a rounding error from tipping an exact result.
const slack = 1e-9

// A pack is what is believed of one battery.
type pack struct {
	name string
	// status is empty if it is not known.
	status machine.Status
	// level runs from 0 to 1, or is machine.Unknown.
	level float64
	// full is the energy when last full in µWh, and rate the power that flows in µW. Each is 0 if unknown.
	full, rate float64
	// failed is set if it cannot be read, and awaited if it still has time to tell its level.
	failed, awaited bool
	// holdsCharge tells a battery, even one whose level is missing, from a charger chip that poses as one.
	holdsCharge bool
	// resting is set if it shows that it gives no power: it is full, has no current, or was always empty.
	resting bool
	forced  bool
	doubts  []doubt
}

// counts reports whether the pack is part of the machine's level.
func (p pack) counts() bool { return p.level != machine.Unknown }

// mayGivePower reports whether the machine could be running on this pack though its level is missing.
func (p pack) mayGivePower() bool {
	return !p.counts() && p.holdsCharge && (p.status == machine.Discharging || !p.resting)
}

func wholePercent(level float64) int { return int(math.Round(100*level + slack)) }

// A bank is all the system's batteries.
type bank []pack

func (k bank) some(status machine.Status) bool {
	return slices.ContainsFunc(k, func(p pack) bool { return p.status == status })
}

func (k bank) forced() bool { return slices.ContainsFunc(k, func(p pack) bool { return p.forced }) }

func (k bank) counted() bank {
	return slices.DeleteFunc(slices.Clone(k), func(p pack) bool { return !p.counts() })
}

// witnesses returns the packs whose status is believed. Those with no level are
// heard only if the others neither charge nor discharge.
func (k bank) witnesses() bank {
	if counted := k.counted(); counted.some(machine.Charging) || counted.some(machine.Discharging) {
		return counted
	}
	return k
}

// assumeDischarging is for a machine with no outside power, which has to run on something.
// In doubt that is a pack whose level is missing, since the others may be empty reserves.
// A pack that charges shows that there is an adapter which the kernel does not see.
func (k bank) assumeDischarging() {
	if k.counted().some(machine.Discharging) || k.witnesses().some(machine.Charging) {
		return
	}
	suspect := func(p pack) bool { return p.counts() && !p.resting }
	if slices.ContainsFunc(k, pack.mayGivePower) {
		suspect = pack.mayGivePower
	}
	for i := range k {
		if p := &k[i]; suspect(*p) && p.status != machine.Discharging {
			p.status, p.doubts = machine.Discharging, append(p.doubts, doubtNoMains)
		}
	}
}

// typicalSize stands in for the size of a battery that tells only its percent.
// It is 0 if none tells more.
func (k bank) typicalSize() float64 {
	var sum, count float64
	for _, p := range k {
		if p.full > 0 {
			sum, count = sum+p.full, count+1
		}
	}
	return sum / max(count, 1)
}

// energy is in µWh, provided that typicalSize is known.
func (k bank) energy() (now, full float64) {
	typical := k.typicalSize()
	for _, p := range k {
		size := cmp.Or(p.full, typical, 1)
		now, full = now+p.level*size, full+size
	}
	return now, full
}

func (k bank) percent() int {
	now, full := k.energy()
	return wholePercent(now / full)
}

// drain is the power in µW that the packs with a level give.
func (k bank) drain() (sum float64) {
	for _, p := range k.counted() {
		if p.status == machine.Discharging {
			sum += p.rate
		}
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
