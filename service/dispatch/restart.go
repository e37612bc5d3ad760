package dispatch

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// repeatsIn counts the tasks of p's rule and event that directly follow p.
func (p *Pending) repeatsIn(later []Pending) (count int) {
	for _, other := range later {
		if other.Name != p.Name || !bytes.Equal(other.Device, p.Device) {
			break
		}
		if other.Rule == p.Rule {
			count++
		}
	}
	return count
}

// Halt starts nothing more. A request for a sleep stays open, for the next daemon.
func (d *Dispatcher) Halt() {
	d.started = false
	d.releaseEvents()
	d.Scheduler.Halt()
	left := slices.DeleteFunc(d.unfinishedTasks(), func(t *units.Task) bool { return !outlivesDaemon(t) || inSavedStates(t) || t.StepsLeft() == 0 })
	if len(left) > 0 {
		d.log.Warn("some actions had not begun; they run only if this is a restart", "count", len(left))
	}
}

// unfinishedTasks returns those that are not over, in the order of their events.
func (d *Dispatcher) unfinishedTasks() []*units.Task {
	tasks := d.Scheduler.Unfinished()
	for _, waiting := range d.deferrals(func(*deferral) bool { return true }) {
		tasks = append(tasks, waiting.task)
	}
	slices.SortStableFunc(tasks, func(a, b *units.Task) int { return cmp.Compare(a.Event().Sequence, b.Event().Sequence) })
	return tasks
}

// TrustSwitches takes the remembered positions as confirmed, for when there is no device to ask.
// Call it before the loop runs.
func (d *Dispatcher) TrustSwitches(memory machine.Memory) {
	engaged := map[event.Name]bool{
		event.LidClose:    memory.State.LidClosed,
		event.DockAttach:  memory.State.Docked,
		event.TabletEnter: memory.State.TabletMode,
		event.ACOffline:   !memory.State.OnAC && !memory.Supplies.Present,
	}
	for name, isEngaged := range engaged {
		if isEngaged {
			d.tracker.Discover(&event.Event{Name: name})
		}
	}
	d.publishState()
}

// Resume goes on with what the last daemon left, as far as today's rules still want
// it, and takes over its running actions. Clients and the bus have had these events.
func (d *Dispatcher) Resume(pending []Pending, leftovers []units.Leftover) {
	unclaimed := map[string]*units.Leftover{}
	for i := range leftovers {
		unclaimed[leftovers[i].Process.Unit()] = &leftovers[i]
	}
	first := slices.IndexFunc(pending, func(p Pending) bool { return !p.Held })
	sleptBetween := first >= 0 && d.sleep.SleptBeyond(pending[first].Slept)
	// Running tasks take their lanes before any waiting task is submitted.
	var waiting []*units.Task
	uptime := d.uptime()
	for i, p := range pending {
		if p.Held {
			d.hold(p.event())
			continue
		}
		p.SleptThrough = p.SleptThrough || sleptBetween
		if p.Wait > 0 {
			p.Due = uptime + p.Wait
		}
		t := d.taskFor(&p, pending[i+1:])
		switch {
		case p.Progress != nil:
			d.carryOn(t, &p, unclaimed)
		case t == nil:
		case p.Due > 0:
			d.readmit(t, &p)
			d.delayUntil(d.postpone(t), d.boot.Add(p.Due))
		default:
			d.readmit(t, &p)
			waiting = append(waiting, t)
		}
	}
	d.adopt(unclaimed)
	d.Scheduler.SweepMailboxes()
	for _, t := range waiting {
		d.Scheduler.Submit(t)
	}
}

// taskFor returns nil if the rule has gone, or no longer fits the event.
func (d *Dispatcher) taskFor(p *Pending, later []Pending) *units.Task {
	matches := d.matchesOf(p.Rule, p.event())
	i := len(matches) - 1
	if p.Reading != nil {
		i = indexOfReading(matches, *p.Reading)
	} else if i > 0 {
		// An event's tasks run in order, so those that are left have its last wordings.
		i -= p.repeatsIn(later) % len(matches)
	}
	if i < 0 {
		return nil
	}
	return units.NewTask(matches[i])
}

func (d *Dispatcher) readmit(t *units.Task, p *Pending) {
	note := "waiting since before the restart"
	if p.Progress != nil {
		note = "running since before the restart"
	}
	d.stamp(t.Event())
	d.pending.readmit(t)
	d.record(entry{event: t.Event(), note: note, tasks: []*units.Task{t}})
	d.sleep.RestoreVote(t, sleep.Vote{Verdict: p.Verdict, SleptThrough: p.SleptThrough})
}

// carryOn goes on with a task that had begun. It gives up if nothing can tell the step's
// result, or if the rule's steps have changed.
func (d *Dispatcher) carryOn(t *units.Task, p *Pending, unclaimed map[string]*units.Leftover) {
	from := p.Progress
	left := d.Scheduler.Recover(from)
	if left != nil {
		left.Rule, left.Event = p.Rule.Name, p.Name
		unclaimed[left.Process.Unit()] = left
	} else {
		left = unclaimed[from.Unit]
	}
	inStep := from.Unit != "" || from.Place != nil
	if t == nil || !slices.EqualFunc(p.Steps, stepsOf(t.Rule), bytes.Equal) || (left == nil && inStep) {
		if !inStep || from.Step+1 < len(p.Steps) {
			d.log.Warn("the last steps of a list do not run, as the list has changed or its step cannot be waited for", "rule", p.Rule.Name)
		}
		return
	}
	if left != nil {
		delete(unclaimed, left.Process.Unit())
	}
	d.readmit(t, p)
	d.Scheduler.CarryOn(t, from, left)
}

func (d *Dispatcher) adopt(leftovers map[string]*units.Leftover) {
	if len(leftovers) == 0 {
		return
	}
	byName := map[string]*rules.Rule{}
	for _, rule := range d.rules.All() {
		byName[rule.Name] = rule
	}
	for _, unit := range slices.Sorted(maps.Keys(leftovers)) {
		left := leftovers[unit]
		d.Scheduler.Adopt(left, byName[left.Rule])
	}
}
