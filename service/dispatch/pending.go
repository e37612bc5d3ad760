package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// Pending is a task that is not over, as the next daemon needs it. Text is kept as
// bytes, which JSON does not alter.
type Pending struct {
	Rule         rules.ID
	Name         event.Name
	Device, Line []byte
	Node         string `json:",omitempty"`
	Fields       map[string][]byte
	Audience     event.Audience
	Origin       event.Origin `json:",omitempty"`
	Stroke       event.Stroke `json:",omitempty"`
	// Held marks an event that neither clients nor rules have had yet.
	Held bool `json:",omitempty"`
	// Reading is the index of the wording that the rule matched. The first release did not save it.
	Reading *int
	// Due is the uptime at which its delay ends. The first release saved Wait, the time left.
	Due  time.Duration `json:",omitempty"`
	Wait time.Duration `json:",omitempty"`
	// SleptThrough is set if the machine has slept since its event.
	SleptThrough bool `json:",omitempty"`
	// Slept is the time asleep since boot, by which the next daemon notices a
	// sleep between the two. Only that of the first task counts.
	Slept time.Duration `json:",omitempty"`

	// Progress is set if it has begun. It goes on only if its Steps are still the same.
	Progress *units.Progress `json:",omitempty"`
	Steps    [][]byte        `json:",omitempty"`
	Verdict  sleep.Verdict   `json:",omitempty"`
}

// PendingChanges has what is new or changed, and nil for what is over. Keys grow in the order of the events.
type PendingChanges map[uint64]*Pending

func pendingEvent(ev *event.Event) *Pending {
	p := &Pending{
		Name: ev.Name, Device: []byte(ev.Device), Line: []byte(ev.Line), Node: ev.Node, Fields: map[string][]byte{},
		Audience: ev.Audience, Origin: ev.Origin, Stroke: ev.Stroke,
	}
	for key, value := range ev.Fields {
		p.Fields[key] = []byte(value)
	}
	return p
}

func (p *Pending) event() *event.Event {
	ev := &event.Event{
		Name: p.Name, Device: string(p.Device), Line: string(p.Line), Node: p.Node, Fields: event.Fields{},
		Audience: p.Audience, Origin: p.Origin, Stroke: p.Stroke,
	}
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

// outlivesDaemon reports whether the next daemon can go on with a task.
func outlivesDaemon(t *units.Task) bool {
	if t.Begun() {
		return t.Progress() != nil
	}
	// These events are about this moment or this process, and would be false later.
	passing := []event.Name{event.SleepRequest, event.SleepPrepare, event.DaemonSignal, event.DaemonTerminate}
	return !t.Result.Final() && !slices.Contains(passing, t.Event().Name)
}

// inSavedStates reports whether the saved states stand for the task.
func inSavedStates(t *units.Task) bool { return t.Result == report.Waiting && t.Rule.While != nil }

func (d *Dispatcher) pendingTask(t *units.Task) *Pending {
	p, vote := pendingEvent(t.Event()), d.sleep.VoteOf(t)
	p.Rule, p.Reading, p.SleptThrough, p.Slept = t.Rule.ID(), new(t.Reading.Index), vote.SleptThrough, d.sleep.Slept()
	if p.Progress = t.Progress(); p.Progress != nil {
		p.Steps, p.Verdict = stepsOf(t.Rule), vote.Verdict
	}
	for _, waiting := range d.deferred[p.Rule] {
		if waiting.task == t {
			p.Due = max(waiting.due.Sub(d.boot), 1)
		}
	}
	return p
}

// pendingTasks gathers the changes of one turn of the loop. Without save it does nothing.
type pendingTasks struct {
	save    func(PendingChanges)
	lastKey uint64
	// keys has the tasks that are saved, and heldKeys the events.
	keys     map[*units.Task]uint64
	heldKeys []uint64
	// voteChanges is the count of the tracker of sleeps at the last save.
	voteChanges uint64

	touched []*units.Task
	changes PendingChanges
}

func (ps *pendingTasks) touch(t *units.Task) {
	if last := len(ps.touched) - 1; ps.save != nil && (last < 0 || ps.touched[last] != t) {
		ps.touched = append(ps.touched, t)
	}
}

func (ps *pendingTasks) newKey() uint64 {
	ps.lastKey++
	return ps.lastKey
}

func (ps *pendingTasks) set(key uint64, p *Pending) {
	if ps.changes == nil {
		ps.changes = PendingChanges{}
	}
	ps.changes[key] = p
}

// readmit keeps a task saved that the last daemon had saved.
func (ps *pendingTasks) readmit(t *units.Task) {
	if ps.save != nil {
		ps.keys[t] = ps.newKey()
	}
}

func (ps *pendingTasks) hold(ev *event.Event) {
	if ps.save != nil {
		p := pendingEvent(ev)
		p.Held, ps.heldKeys = true, append(ps.heldKeys, ps.newKey())
		ps.set(ps.lastKey, p)
	}
}

func (ps *pendingTasks) releaseHeld() {
	for _, key := range ps.heldKeys {
		ps.set(key, nil)
	}
	ps.heldKeys = nil
}

// saveChanges ends each turn of the loop.
func (d *Dispatcher) saveChanges() {
	if d.statesChanged && d.save != nil {
		d.saveStates()
	}
	d.statesChanged = false

	ps := &d.pending
	if count := d.sleep.VoteChanges(); count != ps.voteChanges {
		ps.voteChanges = count
		for t := range ps.keys {
			ps.touch(t)
		}
	}
	for _, t := range ps.touched {
		key, saved := ps.keys[t]
		switch keep := outlivesDaemon(t); {
		case saved && keep:
			ps.set(key, d.pendingTask(t))
		case saved:
			delete(ps.keys, t)
			ps.set(key, nil)
		case keep && !inSavedStates(t):
			ps.keys[t] = ps.newKey()
			ps.set(ps.lastKey, d.pendingTask(t))
		}
	}
	if ps.changes != nil {
		ps.save(ps.changes)
	}
	ps.touched, ps.changes = nil, nil
}
