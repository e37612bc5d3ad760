package dispatch

import (
	"cmp"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/units"
)

const (
	// maxDeferred bounds the number of one rule's deferrals, and maxDeferredBytes the size of all.
	maxDeferred      = 1024
	maxDeferredBytes = 16 << 20
)

// deferralLimit is what limitDeferrals remembers.
type deferralLimit struct {
	// checked is the number of the last deferral that it has seen.
	checked uint64
	// warned is set from the first loss until few deferrals are left.
	warned bool
}

// limitDeferrals ends each turn of the loop. By then a new deferral is complete, and can give way like any other.
func (d *Dispatcher) limitDeferrals() {
	if d.limit.checked == d.deferralCount {
		return
	}
	d.limit.checked = d.deferralCount
	var count, size int
	for id, ofRule := range d.deferred {
		if len(ofRule) > maxDeferred {
			d.makeRoom(ofRule, maxDeferred, func(*deferral) int { return 1 })
		}
		for _, waiting := range d.deferred[id] {
			count++
			size += waiting.size
		}
	}
	if size > maxDeferredBytes {
		all := d.deferrals(func(*deferral) bool { return true })
		d.makeRoom(all, maxDeferredBytes, func(waiting *deferral) int { return waiting.size })
	} else if count <= units.Comfortable {
		d.limit.warned = false
	}
}

// makeRoom ends deferrals until a quarter of the limit is free. Those of power
// events give way only if they pass the limit by themselves.
func (d *Dispatcher) makeRoom(deferrals []*deferral, limit int, weight func(*deferral) int) {
	if !d.limit.warned {
		d.limit.warned = true
		d.log.Warn("too many actions are delayed, so older ones are left out; acpictl status counts them")
	}
	var yielding, power []*deferral
	used := 0
	for _, waiting := range deferrals {
		used += weight(waiting)
		if waiting.task.Event().Name.Traffic() == event.PowerTraffic {
			power = append(power, waiting)
		} else {
			yielding = append(yielding, waiting)
		}
	}
	for _, class := range [][]*deferral{yielding, power} {
		if used <= limit {
			return
		}
		for _, c := range leastNeededFirst(class) {
			if used <= limit*3/4 {
				break
			}
			used -= weight(c.deferral)
			if c.merges {
				d.cancel(c.deferral, report.Merged, units.MergedReason)
			} else {
				d.cancel(c.deferral, report.Dropped, "too many actions were delayed")
			}
		}
	}
}

// A candidate is a deferral that may have to give way.
type candidate struct {
	*deferral
	// merges is set if a newer deferral stands for it.
	merges bool
	// newer is the size of the later deferrals for events of its name and device.
	newer int
}

// leastNeededFirst takes deferrals in the order of their events. It puts first those that
// merge, and then the oldest of whatever floods, so that a rare event keeps its action.
func leastNeededFirst(deferrals []*deferral) []candidate {
	type source struct {
		name   event.Name
		device string
	}
	sizes, seen := map[source]int{}, map[units.MergeKey]bool{}
	var merging, others []candidate
	for _, waiting := range slices.Backward(deferrals) {
		ev, key := waiting.task.Event(), waiting.task.MergeKey()
		if seen[key] || waiting.awaits == endOfBurst {
			merging = append(merging, candidate{deferral: waiting, merges: true})
			continue
		}
		from := source{ev.Name, ev.Device}
		others = append(others, candidate{deferral: waiting, newer: sizes[from]})
		sizes[from] += waiting.size
		seen[key] = true
	}
	slices.Reverse(merging)
	slices.SortFunc(others, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.newer, a.newer), cmp.Compare(a.number, b.number))
	})
	return append(merging, others...)
}
