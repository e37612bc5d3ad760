// Package record keeps what the next daemon needs, however this one ends.
package record

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// A change is a line of the record: what one turn of the loop has changed.
type change struct {
	Memory *machine.Memory         `json:",omitempty"`
	States *dispatch.SavedStates   `json:",omitempty"`
	Tasks  dispatch.PendingChanges `json:",omitempty"`
}

func (c *change) empty() bool { return c.Memory == nil && c.States == nil && len(c.Tasks) == 0 }

// add makes c the sum of itself and a later change.
func (c *change) add(later change) {
	c.Memory, c.States = cmp.Or(later.Memory, c.Memory), cmp.Or(later.States, c.States)
	if c.Tasks == nil && len(later.Tasks) > 0 {
		c.Tasks = dispatch.PendingChanges{}
	}
	for key, pending := range later.Tasks {
		if c.Tasks[key] = pending; pending == nil {
			delete(c.Tasks, key)
		}
	}
	if len(c.Tasks) == 0 {
		c.Tasks = nil // A map keeps the room that a flood gave it.
	}
}

// loseLine takes out of the sum c what a lost change may have outdated, since that could
// make an action run twice. A later change brings it back.
func (c *change) loseLine(uptime time.Duration) {
	// An outdated state would have its change reported again.
	c.Memory = nil
	c.States = cmp.Or(c.States, &dispatch.SavedStates{})
	c.States.InDoubt = true
	maps.DeleteFunc(c.Tasks, func(_ uint64, p *dispatch.Pending) bool {
		stillDelayed := p.Progress == nil && p.Due > uptime
		return !stillDelayed
	})
}

func (c *change) saved() Saved {
	left := Saved{Memory: c.Memory, States: c.States}
	for _, key := range slices.Sorted(maps.Keys(c.Tasks)) {
		left.Tasks = append(left.Tasks, *c.Tasks[key])
	}
	return left
}

// Saved is what the last daemon left.
type Saved struct {
	// Restarted is set after a restart, an upgrade or a crash, and not after a stop.
	Restarted bool
	Memory    *machine.Memory
	States    *dispatch.SavedStates
	Tasks     []dispatch.Pending
	// Sleep is the one that was under way. It has a file of its own, which Open does not read.
	Sleep *sleep.Record
}

// A store is where a record is kept: a file or a Buffer.
type store interface {
	// write adds the next change. whole is the sum of all, that one included.
	write(next, whole change) error
	Close()
}

// A Record gathers the changes of each turn of the loop, to which it belongs.
type Record struct {
	store store
	// next is this turn's change, and whole the sum of the earlier ones.
	next, whole change
	// begun is set once the dispatcher has taken over what was saved. Until then the store must keep that.
	begun bool
	// failed is set while the store lacks changes.
	failed bool
}

func newRecord(s store, left Saved) *Record {
	return &Record{store: s, whole: change{Memory: left.Memory}}
}

// Restore has a dispatcher go on where the last daemon ended. It follows the first SetRules, and comes before any event.
func (r *Record) Restore(d *dispatch.Dispatcher, left Saved, running []units.Leftover) {
	d.ExpectReading()
	if left.States != nil {
		d.RestoreStates(*left.States)
	}
	d.Sleep().RestoreRequest(left.Sleep)
	d.Resume(left.Tasks, running)
	if left.Sleep != nil {
		d.Sleep().Restore(left.Sleep)
	}
	r.begin()
}

// begin has this turn replace all that the last daemon left.
func (r *Record) begin() {
	r.begun = true
	r.next.States = cmp.Or(r.next.States, &dispatch.SavedStates{})
}

// SaveMemory adds to this turn's change.
func (r *Record) SaveMemory(memory machine.Memory) { r.next.Memory = &memory }

// SaveStates adds to this turn's change.
func (r *Record) SaveStates(states dispatch.SavedStates) { r.next.States = &states }

// SaveTasks adds to this turn's change.
func (r *Record) SaveTasks(changes dispatch.PendingChanges) {
	if r.next.Tasks == nil {
		r.next.Tasks = changes
	} else {
		maps.Copy(r.next.Tasks, changes)
	}
}

// Write ends each turn of the loop. After an error, the next turn tries again.
func (r *Record) Write() error {
	if !r.begun || r.next.empty() && !r.failed {
		return nil
	}
	next := r.next
	r.next = change{}
	r.whole.add(next)
	err := r.store.write(next, r.whole)
	r.failed = err != nil
	return err
}

// Close leaves the record for the next daemon.
func (r *Record) Close() { r.store.Close() }
