package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
)

const (
	// readingLimit is how long anything waits for the supplies. After it the last
	// reading is used, but never to confirm a battery level.
	readingLimit = 3 * time.Second
	// injectedACLimit is when a reading is asked for to end an injected AC state. A poll that finds no change delivers none.
	injectedACLimit = time.Minute
	// maxHeldEvents bounds the events that wait. At the bound, they all go on.
	maxHeldEvents = 1024
)

// awaitedReading holds the events and callbacks that wait for the next reading of
// the supplies. Tasks that wait for it are deferrals.
type awaitedReading struct {
	// doubted means that the last reading is out of date, as it is at the start,
	// after a wake-up and after an adapter's line.
	doubted bool
	// overdue means that the reading has not come within the limit.
	overdue bool
	limit   *loop.Timer
	// devices have a task that waits. Their later tasks wait behind it.
	devices map[string]bool
	// events are those that a rule may drop, depending on the reading, and later
	// ones of the same devices.
	events    []*event.Event
	callbacks []func(came bool)
}

func needsSupplies(rule *rules.Rule) bool {
	return slices.ContainsFunc(rule.When, func(c machine.Condition) bool { return c.Source().Supplies })
}

// conditionsInDoubt reports whether it is too early to judge the rule's conditions.
func (d *Dispatcher) conditionsInDoubt(rule *rules.Rule) bool {
	return (needsSupplies(rule) && d.suppliesInDoubt()) || d.unread(rule)
}

// suppliesInDoubt reports whether the last reading may be out of date.
func (d *Dispatcher) suppliesInDoubt() bool {
	if d.sleep.NoticeWake(); d.sleep.MayHaveWoken() && !d.reading.doubted {
		d.doubtSupplies()
	}
	return d.reading.doubted
}

func (d *Dispatcher) doubtSupplies() {
	d.host.RereadSupplies()
	if d.tracker.HasSupplies() {
		d.ExpectReading()
	}
}

// ExpectReading makes all that depends on the supplies wait for their next reading.
func (d *Dispatcher) ExpectReading() {
	d.reading.doubted = true
	d.limitWaitForReading()
}

func (d *Dispatcher) limitWaitForReading() {
	if d.reading.limit == nil {
		d.reading.limit = d.loop.After(readingLimit, func() {
			// A wake-up starts the limit over.
			if !d.sleep.NoticeWake() || !d.tracker.HasSupplies() {
				d.endWaitForReading(false)
			}
		})
	}
}

func (d *Dispatcher) awaitReading(waiting *deferral) {
	if d.reading.devices == nil {
		d.reading.devices = map[string]bool{}
	}
	waiting.awaits, d.reading.devices[waiting.task.Event().Device] = nextReading, true
	d.pending.touch(waiting.task)
	d.limitWaitForReading()
}

// holdForReading keeps an event back if the reading decides whether anyone hears of it.
func (d *Dispatcher) holdForReading(ev *event.Event) (held bool) {
	if len(d.reading.events) >= maxHeldEvents {
		d.releaseEvents()
	}
	follows := slices.ContainsFunc(d.reading.events, func(earlier *event.Event) bool { return earlier.Device == ev.Device })
	// The caller of an injection waits for its sequence number, and a signal may mean stop.
	if ev.Origin == event.Injected || ev.Name == event.DaemonSignal || (!follows && !d.dropInDoubt(ev)) {
		return false
	}
	d.cancelOpposites(ev)
	d.hold(ev)
	return true
}

func (d *Dispatcher) hold(ev *event.Event) {
	d.reading.events = append(d.reading.events, ev)
	d.pending.hold(ev)
	d.limitWaitForReading()
}

func (d *Dispatcher) dropInDoubt(ev *event.Event) bool {
	return d.needs.dropsByPower && d.suppliesInDoubt() &&
		slices.ContainsFunc(d.rules.Match(ev), func(m rules.Match) bool { return m.Rule.Drop && needsSupplies(m.Rule) })
}

func (d *Dispatcher) releaseEvents() {
	events := d.reading.events
	d.reading.events = nil
	d.pending.releaseHeld()
	for _, ev := range events {
		d.dispatch(ev)
	}
}

// endWaitForReading lets all that has waited go on, with the state as it now is.
func (d *Dispatcher) endWaitForReading(came bool) {
	ended := d.reading
	ended.limit.Stop()
	d.reading = awaitedReading{overdue: !came, events: ended.events}
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return waiting.awaits == nextReading }) {
		switch t := waiting.task; {
		case t.Result.Final():
			// A task released just before has cancelled it.
		case came && (d.unread(t.Rule) || d.reading.devices[t.Event().Device]):
			d.awaitReading(waiting)
		case came || !d.confirmsLevel(waiting):
			// Without a new reading, a battery level stays unconfirmed.
			d.release(waiting)
		}
	}
	d.releaseEvents()
	for _, f := range ended.callbacks {
		f(came)
	}
	d.wakeWaiters()
}
