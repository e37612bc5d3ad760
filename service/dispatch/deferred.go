package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// maxDeferred bounds one rule's delayed tasks. The oldest gives way.
const maxDeferred = 1024

// A deferral is a task that waits out its rule's delay or debounce.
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
	waiting.timer = d.loop.After(wait, func() {
		d.forget(waiting)
		if d.conditionsHold(t) {
			d.Scheduler.Submit(t)
		}
	})
	d.deferred[id] = append(d.deferred[id], waiting)
	if earlier := d.deferred[id]; len(earlier) > maxDeferred || (t.Rule.Debounce > 0 && len(earlier) > 1) {
		d.cancel(earlier[0], report.Merged, "a newer event of this rule runs instead")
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

// deferrals returns those that fit, in a list of their own.
func (d *Dispatcher) deferrals(fits func(*deferral) bool) (found []*deferral) {
	for _, ofRule := range d.deferred {
		for _, waiting := range ofRule {
			if fits(waiting) {
				found = append(found, waiting)
			}
		}
	}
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
