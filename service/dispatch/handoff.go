package dispatch

import (
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// Pending is a task that had not begun when the daemon stopped. Text is kept as
// bytes, which JSON does not alter.
type Pending struct {
	Rule         rules.ID
	Name         event.Name
	Device, Line []byte
	Fields       map[string][]byte
	Audience     event.Audience
	Origin       event.Origin
	// Wait is what is left of its delay.
	Wait time.Duration
}

// Halt starts nothing more.
func (d *Dispatcher) Halt() {
	if d.sleep.request != nil {
		d.sleep.allow("the daemon is stopping")
	}
	d.Scheduler.Halt()
}

// Unfinished follows Halt and the scheduler's Close, and returns what a restarted
// daemon should run.
func (d *Dispatcher) Unfinished() []Pending {
	tasks, halfDone := d.Scheduler.Unfinished()
	for _, t := range halfDone {
		d.log.Warn("the daemon stops before the last steps of a list", "rule", t.Rule.Name)
	}
	waits := map[*units.Task]time.Duration{}
	for _, waiting := range d.deferrals(func(*deferral) bool { return true }) {
		d.forget(waiting)
		tasks, waits[waiting.task] = append(tasks, waiting.task), max(time.Until(waiting.due), 1)
	}
	slices.SortStableFunc(tasks, func(a, b *units.Task) int { return cmp.Compare(a.Event().Sequence, b.Event().Sequence) })

	var pending []Pending
	for _, t := range tasks {
		ev := t.Event()
		// These speak of a moment, or of this process, and would be false later.
		if slices.Contains([]event.Name{event.SleepRequest, event.SleepPrepare, event.DaemonSignal, event.DaemonTerminate}, ev.Name) {
			continue
		}
		p := Pending{t.Rule.ID(), ev.Name, []byte(ev.Device), []byte(ev.Line), map[string][]byte{}, ev.Audience, ev.Origin, waits[t]}
		for key, value := range ev.Fields {
			p.Fields[key] = []byte(value)
		}
		pending = append(pending, p)
	}
	return pending
}

// Adopt takes over the actions that an earlier daemon left running.
func (d *Dispatcher) Adopt(leftovers []units.Leftover) {
	if len(leftovers) == 0 {
		return
	}
	byName := map[string]*rules.Rule{}
	for _, rule := range d.rules.All() {
		byName[rule.Name] = rule
	}
	for _, left := range leftovers {
		d.Scheduler.Adopt(left, byName[left.Rule])
	}
}

// Resume runs what the last daemon left, as far as today's rules still want it.
// Clients and the bus have had these events already.
func (d *Dispatcher) Resume(pending []Pending) {
	for _, p := range pending {
		ev := &event.Event{Name: p.Name, Device: string(p.Device), Line: string(p.Line), Fields: event.Fields{}, Audience: p.Audience, Origin: p.Origin}
		for key, value := range p.Fields {
			ev.Fields[key] = string(value)
		}
		matches := d.rules.Match(ev)
		i := slices.IndexFunc(matches, func(m rules.Match) bool { return m.Rule.ID() == p.Rule })
		if i < 0 {
			continue
		}
		t := units.NewTask(matches[i])
		d.stamp(ev)
		d.record(entry{ev, "waiting since before the restart", []*units.Task{t}})
		if p.Wait > 0 {
			d.postpone(t, p.Wait)
		} else {
			d.Scheduler.Submit(t)
		}
	}
}
