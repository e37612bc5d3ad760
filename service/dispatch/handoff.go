package dispatch

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// Pending is a task that was not over when the daemon stopped. Text is kept as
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
	// SleptThrough is set if the machine has slept since its event. Slept tells
	// the next daemon of a sleep that neither saw.
	SleptThrough bool
	Slept        time.Duration

	// Progress is set if it had begun. It goes on only if its Steps are still the same.
	Progress *units.Progress
	Steps    [][]byte
	Verdict  verdict
}

func (p *Pending) event() *event.Event {
	ev := &event.Event{Name: p.Name, Device: string(p.Device), Line: string(p.Line), Fields: event.Fields{}, Audience: p.Audience, Origin: p.Origin}
	for key, value := range p.Fields {
		ev.Fields[key] = string(value)
	}
	return ev
}

func stepsOf(rule *rules.Rule) (steps [][]byte) {
	for _, step := range rule.Plan.Steps {
		steps = append(steps, []byte(step.Source))
	}
	return steps
}

// Halt starts nothing more.
func (d *Dispatcher) Halt() {
	if d.sleep.request != nil {
		d.sleep.allow("the daemon is stopping")
	}
	d.Scheduler.Halt()
}

// Unfinished follows Halt and the scheduler's Close, and returns what a restarted
// daemon should go on with.
func (d *Dispatcher) Unfinished() []Pending {
	tasks := d.Scheduler.Unfinished()
	waits := map[*units.Task]time.Duration{}
	for _, waiting := range d.deferrals(func(*deferral) bool { return true }) {
		d.forget(waiting)
		tasks, waits[waiting.task] = append(tasks, waiting.task), max(time.Until(waiting.due), 1)
	}
	slices.SortStableFunc(tasks, func(a, b *units.Task) int { return cmp.Compare(a.Event().Sequence, b.Event().Sequence) })

	var pending []Pending
	waiting := 0
	for _, t := range tasks {
		ev, progress := t.Event(), t.Progress()
		if t.Begun() && progress == nil {
			if t.StepsLeft() > 0 {
				d.log.Warn("the daemon stops before the last steps of a list", "rule", t.Rule.Name)
			}
			continue
		}
		// These speak of a moment, or of this process, and would be false later.
		if !t.Begun() && slices.Contains([]event.Name{event.SleepRequest, event.SleepPrepare, event.DaemonSignal, event.DaemonTerminate}, ev.Name) {
			continue
		}
		p := Pending{
			Rule: t.Rule.ID(), Name: ev.Name, Device: []byte(ev.Device), Line: []byte(ev.Line), Fields: map[string][]byte{},
			Audience: ev.Audience, Origin: ev.Origin, Wait: waits[t], SleptThrough: d.sleep.sleptSince(t), Slept: d.sleep.slept,
		}
		for key, value := range ev.Fields {
			p.Fields[key] = []byte(value)
		}
		if progress != nil {
			p.Progress, p.Steps, p.Verdict = progress, stepsOf(t.Rule), d.sleep.verdicts[t]
		}
		pending, waiting = append(pending, p), waiting+min(t.StepsLeft(), 1)
	}
	if waiting > 0 {
		d.log.Warn("some actions had not begun; they run only if this is a restart", "count", waiting)
	}
	return pending
}

// Resume goes on with what the last daemon left, as far as today's rules still want
// it, and takes over its running actions. Clients and the bus have had these events.
func (d *Dispatcher) Resume(pending []Pending, leftovers []units.Leftover) {
	unclaimed := map[string]*units.Leftover{}
	for i := range leftovers {
		unclaimed[leftovers[i].Process.Unit()] = &leftovers[i]
	}
	// All that runs takes its place before anything that waits is let in.
	var waiting []*units.Task
	for _, p := range pending {
		t := d.rematch(&p)
		switch {
		case p.Progress != nil:
			d.carryOn(t, &p, unclaimed)
		case t == nil:
		case p.Wait > 0:
			d.readmit(t, &p)
			d.postpone(t, p.Wait)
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

// rematch returns nil if the rule has gone, or no longer fits the event.
func (d *Dispatcher) rematch(p *Pending) *units.Task {
	for _, match := range d.rules.Match(p.event()) {
		if match.Rule.ID() == p.Rule {
			return units.NewTask(match)
		}
	}
	return nil
}

func (d *Dispatcher) readmit(t *units.Task, p *Pending) {
	note := "waiting since before the restart"
	if p.Progress != nil {
		note, d.sleep.verdicts[t] = "running since before the restart", p.Verdict
	}
	if p.SleptThrough || d.sleep.slept-p.Slept > realSleep {
		d.sleep.sleptThrough[t] = true
	}
	d.stamp(t.Event())
	d.record(entry{t.Event(), note, []*units.Task{t}})
	d.sleep.limitClaimed(t)
}

// carryOn claims the task's running unit. Without that unit nobody can tell how
// its step ended, and in a changed list no step is sure to be the next.
func (d *Dispatcher) carryOn(t *units.Task, p *Pending, unclaimed map[string]*units.Leftover) {
	left := unclaimed[p.Progress.Unit]
	if t == nil || !slices.EqualFunc(p.Steps, stepsOf(t.Rule), bytes.Equal) || (left == nil && p.Progress.Unit != "") {
		if p.Progress.Unit == "" || p.Progress.Step+1 < len(p.Steps) {
			d.log.Warn("the last steps of a list do not run, as the list has changed or its unit has gone", "rule", p.Rule.Name)
		}
		return
	}
	delete(unclaimed, p.Progress.Unit)
	d.readmit(t, p)
	d.Scheduler.CarryOn(t, p.Progress, left)
}

func (d *Dispatcher) adopt(leftovers map[string]*units.Leftover) {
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
