package dispatch

import (
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

const (
	// maxDeferred bounds one rule's delayed tasks. The oldest gives way.
	maxDeferred = 1024
	// settleLimit is how long a condition waits for the supplies to be read.
	settleLimit = 3 * time.Second
)

// A deferral is a task that waits out its rule's delay or debounce, or else
// for the AC state to settle.
type deferral struct {
	task  *units.Task
	due   time.Time
	timer *loop.Timer
	// opposite cancels it, if set: from any device, or for sameDevice only its own.
	opposite   event.Name
	sameDevice bool
}

func (d *Dispatcher) postpone(t *units.Task, wait time.Duration) {
	id := t.Rule.ID()
	waiting := &deferral{task: t, due: time.Now().Add(wait)}
	if t.Rule.Delay > 0 {
		kind, _ := event.Lookup(t.Event().Name)
		waiting.opposite, waiting.sameDevice = kind.Opposite, kind.Feed != event.NoFeed
	}
	waiting.timer = d.loop.After(wait, func() { d.release(waiting) })
	d.deferred[id] = append(d.deferred[id], waiting)
	if earlier := d.deferred[id]; len(earlier) > maxDeferred || (t.Rule.Debounce > 0 && len(earlier) > 1) {
		d.cancel(earlier[0], report.Merged, units.MergedReason)
	}
}

func (d *Dispatcher) release(waiting *deferral) {
	d.forget(waiting)
	if d.conditionsHold(waiting.task) {
		d.Scheduler.Submit(waiting.task)
	}
}

// unsettled reports whether it is too early to judge the task's conditions. An
// adapter's line comes before the state that it changes.
func (d *Dispatcher) unsettled(t *units.Task) bool {
	return slices.ContainsFunc(t.Rule.When, d.tracker.Unsettled)
}

func (d *Dispatcher) releaseUnsettled() {
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return waiting.task.Rule.Debounce+waiting.task.Rule.Delay == 0 }) {
		d.release(waiting)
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
	slices.SortFunc(found, func(a, b *deferral) int {
		return cmp.Or(cmp.Compare(a.task.Event().Sequence, b.task.Event().Sequence), cmp.Compare(a.task.Rule.Name, b.task.Rule.Name))
	})
	return found
}

func (d *Dispatcher) cancelOpposites(ev *event.Event) {
	for _, waiting := range d.deferrals(func(waiting *deferral) bool {
		cause := waiting.task.Event()
		// A bouncing connector's lines must not cancel what its settled state began.
		return waiting.opposite == ev.Name && ev.Reaches(cause.Audience) && (!waiting.sameDevice || cause.Device == ev.Device)
	}) {
		d.cancel(waiting, report.Cancelled, string(ev.Name)+" came during the delay")
	}
}

// cancelOrphans ends the waits of rules that a reload has removed.
func (d *Dispatcher) cancelOrphans() {
	if len(d.deferred) == 0 {
		return
	}
	loaded := map[rules.ID]bool{}
	for _, rule := range d.rules.All() {
		if d.deferred[rule.ID()] != nil {
			loaded[rule.ID()] = true
		}
	}
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return !loaded[waiting.task.Rule.ID()] }) {
		d.cancel(waiting, report.Cancelled, "the rule was removed during the delay")
	}
}
