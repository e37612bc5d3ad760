package dispatch

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/service/internal/sleep"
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
	// Reading is the index of the wording that the rule matched. The first release did not save it.
	Reading *int
	// Wait is what is left of its delay.
	Wait time.Duration
	// SleptThrough is set if the machine has slept since its event.
	SleptThrough bool
	// Slept is the time asleep since boot, by which the next daemon notices a
	// sleep between the two. Only the first of a list has it.
	Slept time.Duration `json:",omitempty"`

	// Progress is set if it had begun. It goes on only if its Steps are still the same.
	Progress *units.Progress
	Steps    [][]byte
	Verdict  sleep.Verdict
}

func (p *Pending) event() *event.Event {
	ev := &event.Event{Name: p.Name, Device: string(p.Device), Line: string(p.Line), Fields: event.Fields{}, Audience: p.Audience, Origin: p.Origin}
	for key, value := range p.Fields {
		ev.Fields[key] = string(value)
	}
	return ev
}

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

func stepsOf(rule *rules.Rule) (steps [][]byte) {
	for _, step := range rule.Plan.Steps {
		steps = append(steps, []byte(step.Source))
	}
	return steps
}

// Halt starts nothing more.
func (d *Dispatcher) Halt() {
	d.started = false
	d.sleep.Allow("the daemon is stopping")
	d.releaseEvents()
	d.Scheduler.Halt()
}

// Unfinished follows Halt and the scheduler's Close, and returns what a restarted
// daemon should go on with.
func (d *Dispatcher) Unfinished() []Pending {
	if d.saveTimer != nil {
		d.saveStates()
	}
	tasks := d.Scheduler.Unfinished()
	waits := map[*units.Task]time.Duration{}
	now := time.Now()
	for _, waiting := range d.deferrals(func(*deferral) bool { return true }) {
		d.forget(waiting)
		tasks, waits[waiting.task] = append(tasks, waiting.task), max(waiting.due.Sub(now), 1)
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
		// These events are about this moment or this process, and would be false later.
		if !t.Begun() && slices.Contains([]event.Name{event.SleepRequest, event.SleepPrepare, event.DaemonSignal, event.DaemonTerminate}, ev.Name) {
			continue
		}
		// The saved states have these.
		if t.Result == report.Waiting && t.Rule.While != nil {
			continue
		}
		vote := d.sleep.VoteOf(t)
		p := Pending{
			Rule: t.Rule.ID(), Name: ev.Name, Device: []byte(ev.Device), Line: []byte(ev.Line), Fields: map[string][]byte{},
			Audience: ev.Audience, Origin: ev.Origin, Reading: new(t.Reading.Index), Wait: waits[t], SleptThrough: vote.SleptThrough,
		}
		for key, value := range ev.Fields {
			p.Fields[key] = []byte(value)
		}
		if progress != nil {
			p.Progress, p.Steps, p.Verdict = progress, stepsOf(t.Rule), vote.Verdict
		}
		pending, waiting = append(pending, p), waiting+min(t.StepsLeft(), 1)
	}
	if len(pending) > 0 {
		pending[0].Slept = d.sleep.Slept()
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
	sleptBetween := len(pending) > 0 && d.sleep.SleptBeyond(pending[0].Slept)
	// Running tasks take their lanes before any waiting task is submitted.
	var waiting []*units.Task
	for i, p := range pending {
		p.SleptThrough = p.SleptThrough || sleptBetween
		t := d.taskFor(&p, pending[i+1:])
		switch {
		case p.Progress != nil:
			d.carryOn(t, &p, unclaimed)
		case t == nil:
		case p.Wait > 0:
			d.readmit(t, &p)
			d.delay(d.postpone(t), p.Wait)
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
	d.record(entry{t.Event(), note, []*units.Task{t}})
	d.sleep.RestoreVote(t, sleep.Vote{Verdict: p.Verdict, SleptThrough: p.SleptThrough})
}

// carryOn goes on with a task that had begun. It gives up if the task's unit is
// gone, as the step's result is then unknown, or if the rule's steps have changed.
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
