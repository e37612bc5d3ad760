package dispatch

import (
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// A deferral is a task that the scheduler does not have yet.
type deferral struct {
	task *units.Task
	// number counts deferrals, and so gives the order of their events and rules.
	number uint64
	// size is what it counts for against maxDeferredBytes.
	size   int
	awaits awaited
	due    time.Time
	timer  *loop.Timer
	// opposite cancels it, if set: from any device, or for sameDevice only its own.
	opposite   event.Name
	sameDevice bool
}

// awaited is what a deferral waits for.
type awaited uint8

const (
	// endOfDelay is the end of the rule's delay or debounce.
	endOfDelay awaited = iota
	// nextReading is the next reading of the supplies.
	nextReading
	// clearLevel is a battery level that is either past the threshold again, or well back.
	clearLevel
	// endOfBurst is the fate of the rule's next deferral. A debounced task merges into
	// that one when it is released, and takes over its time if it is cancelled.
	endOfBurst
)

func waitOf(rule *rules.Rule) time.Duration { return rule.Debounce + rule.Delay }

// postpone makes a deferral of a task. The caller then calls delay or awaitReading.
func (d *Dispatcher) postpone(t *units.Task) *deferral {
	id := t.Rule.ID()
	d.deferralCount++
	waiting := &deferral{task: t, number: d.deferralCount, size: deferralOverhead + eventSize(t.Event()) + readingSize(t.Reading)}
	if waitOf(t.Rule) > 0 {
		kind, _ := event.Lookup(t.Event().Name)
		waiting.opposite, waiting.sameDevice = kind.Opposite, kind.Feed != event.NoFeed
	}
	if t.Rule.Debounce > 0 {
		d.extendBurst(waiting)
	}
	d.deferred[id] = append(d.deferred[id], waiting)
	return waiting
}

// extendBurst merges a debounced rule's earlier tasks into the newest. It keeps those
// that would outlast its opposite: unplugging one device must not undo another's arrival.
func (d *Dispatcher) extendBurst(newest *deferral) {
	burst := slices.Clone(d.deferred[newest.task.Rule.ID()])
	for _, earlier := range burst {
		earlier.timer.Stop()
		earlier.awaits = endOfBurst
	}
	for _, earlier := range burst {
		sameFate := earlier.opposite == newest.opposite && (!newest.sameDevice || earlier.task.Event().Device == newest.task.Event().Device)
		if sameFate || newest.opposite == "" {
			d.cancel(earlier, report.Merged, units.MergedReason)
		}
	}
}

// burstBefore returns the deferrals whose fate hangs on this one, oldest first.
func (d *Dispatcher) burstBefore(waiting *deferral) []*deferral {
	if waiting.awaits == endOfBurst {
		return nil
	}
	ofRule := d.deferred[waiting.task.Rule.ID()]
	end := max(slices.Index(ofRule, waiting), 0)
	start := end
	for start > 0 && ofRule[start-1].awaits == endOfBurst {
		start--
	}
	return slices.Clone(ofRule[start:end])
}

func (d *Dispatcher) delay(waiting *deferral, wait time.Duration) {
	d.delayUntil(waiting, d.loop.Now().Add(wait))
}

func (d *Dispatcher) delayUntil(waiting *deferral, due time.Time) {
	waiting.timer.Stop()
	waiting.awaits, waiting.due = endOfDelay, due
	waiting.timer = d.loop.At(due, func() { d.endDelay(waiting) })
	d.pending.touch(waiting.task)
}

// endDelay releases the task, or first waits for a reading if that could cancel it.
func (d *Dispatcher) endDelay(waiting *deferral) {
	t := waiting.task
	cancelledByAC := waiting.opposite.Class() == event.ACOnline.Class()
	switch {
	case d.confirmsLevel(waiting):
		d.host.RereadSupplies()
		d.awaitReading(waiting)
	case (cancelledByAC || needsSupplies(t.Rule)) && d.suppliesInDoubt(), d.reading.devices[t.Event().Device]:
		d.awaitReading(waiting)
	default:
		d.release(waiting)
	}
}

// confirmsLevel reports whether the task has waited in order to see if a battery level lasts.
func (d *Dispatcher) confirmsLevel(waiting *deferral) bool {
	return waitOf(waiting.task.Rule) > 0 && d.tracker.Standing(waiting.task.Event()) != machine.NoCrossing
}

func (d *Dispatcher) release(waiting *deferral) {
	t := waiting.task
	// The task waits on. If it were skipped, its threshold would not fire again, and
	// the battery would go flat.
	if d.confirmsLevel(waiting) && d.tracker.Standing(t.Event()) == machine.InDoubt {
		waiting.awaits = clearLevel
		return
	}
	for _, earlier := range d.burstBefore(waiting) {
		d.cancel(earlier, report.Merged, units.MergedReason)
	}
	d.forget(waiting)
	if d.conditionsHold(t) {
		d.Scheduler.Submit(t)
	}
}

// reviewCrossings cancels or restarts the delayed tasks of battery thresholds
// after a new reading. events are those that the reading is about to cause.
func (d *Dispatcher) reviewCrossings(events []*event.Event) {
	for _, waiting := range d.deferrals(d.confirmsLevel) {
		cause := waiting.task.Event()
		repeated := slices.ContainsFunc(events, func(ev *event.Event) bool {
			return ev.Name == cause.Name && ev.Fields[event.FieldThreshold] == cause.Fields[event.FieldThreshold]
		})
		switch standing := d.tracker.Standing(cause); {
		case repeated:
			d.cancel(waiting, report.Merged, units.MergedReason)
		case standing == machine.Recovered:
			d.cancel(waiting, report.Cancelled, "the battery recovered during the delay")
		case standing == machine.StillPast && waiting.awaits == clearLevel:
			d.delay(waiting, waitOf(waiting.task.Rule))
		}
	}
}

func (d *Dispatcher) forget(waiting *deferral) {
	waiting.timer.Stop()
	id := waiting.task.Rule.ID()
	d.deferred[id] = slices.DeleteFunc(d.deferred[id], func(other *deferral) bool { return other == waiting })
	if len(d.deferred[id]) == 0 {
		delete(d.deferred, id)
	}
}

func (d *Dispatcher) cancel(waiting *deferral, result report.Result, reason string) {
	if burst := d.burstBefore(waiting); len(burst) > 0 {
		d.delayUntil(burst[len(burst)-1], waiting.due)
	}
	d.forget(waiting)
	d.Scheduler.End(waiting.task, result, reason)
}

// deferrals returns those that fit, in the order of their events and rules.
func (d *Dispatcher) deferrals(fits func(*deferral) bool) (found []*deferral) {
	for _, ofRule := range d.deferred {
		for _, waiting := range ofRule {
			if fits(waiting) {
				found = append(found, waiting)
			}
		}
	}
	slices.SortFunc(found, func(a, b *deferral) int { return cmp.Compare(a.number, b.number) })
	return found
}

func (d *Dispatcher) cancelOpposites(ev *event.Event) {
	for _, waiting := range d.deferrals(func(waiting *deferral) bool {
		cause := waiting.task.Event()
		// A bouncing connector's lines must not cancel what a reading of the supplies began.
		return waiting.opposite == ev.Name && ev.Reaches(cause.Audience) && (!waiting.sameDevice || cause.Device == ev.Device)
	}) {
		// The charger may be too weak, or the battery has yet to notice it.
		stillLow := ev.Name == event.ACOnline && ev.Origin != event.Injected && d.tracker.Standing(waiting.task.Event()) == machine.StillPast
		if !stillLow {
			d.cancel(waiting, report.Cancelled, string(ev.Name)+" came during the delay")
		} else if waiting.awaits != endOfBurst {
			d.delay(waiting, waitOf(waiting.task.Rule))
		}
	}
}
