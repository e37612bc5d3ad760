package service

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source/clock"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/rundir"
)

const recordFile = "record.jsonl"

// The first release left these in place of the record.
const (
	oldMemoryFile = "memory.json"
	oldTasksFile  = "tasks.json"
)

// upgradeGap is the most that an upgrade takes from the old daemon's end to the new one's start.
const upgradeGap = 10 * time.Second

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

// An inheritance is what the last daemon left.
type inheritance struct {
	// restarted is set after a restart, an upgrade or a crash, and not after a stop.
	restarted bool
	memory    *machine.Memory
	states    *dispatch.SavedStates
	tasks     []dispatch.Pending
}

// A record keeps what the next daemon needs, however this one ends. It belongs to the loop.
type record struct {
	dir *rundir.Dir
	log *rundir.Log[change]
	// next is this turn's change, and whole the sum of the earlier ones.
	next, whole change
	// begun is set once the dispatcher has taken over the inheritance. Until then the file must keep it.
	begun bool
	// failed is set while the file lacks changes, and retry then brings about another turn.
	failed bool
	retry  *loop.Timer
}

// openRecord gives only the states unless this is a restart: an action that has run stays in effect.
// hasStore says whether systemd has passed any stored descriptor.
func openRecord(dir *rundir.Dir, hasStore bool) (*record, inheritance) {
	log, contents := rundir.OpenLog[change](dir, recordFile)
	var sum change
	for _, c := range contents.Changes {
		if c == nil {
			sum.loseLine(clock.Uptime())
		} else {
			sum.add(*c)
		}
	}
	left := inheritance{memory: sum.Memory, states: sum.States}
	for _, key := range slices.Sorted(maps.Keys(sum.Tasks)) {
		left.tasks = append(left.tasks, *sum.Tasks[key])
	}
	ofEarlierRelease := contents.OfEarlierRelease
	// If both are there, an earlier release has run since this one.
	if old := readOldFiles(dir); old.memory != nil || old.tasks != nil {
		left, ofEarlierRelease = old, true
	}
	// An earlier release left the store empty when idle. Its only trace of a restart is
	// that it has just removed its reload socket.
	left.restarted = hasStore || ofEarlierRelease && dir.ChangedWithin(upgradeGap)
	if !left.restarted {
		left = inheritance{states: left.states}
	}
	return &record{dir: dir, log: log, whole: change{Memory: left.memory}}, left
}

func readOldFiles(dir *rundir.Dir) inheritance {
	old := inheritance{memory: rundir.Read[machine.Memory](dir, oldMemoryFile)}
	if tasks := rundir.Read[[]dispatch.Pending](dir, oldTasksFile); tasks != nil {
		old.tasks = *tasks
	}
	return old
}

// begin has this turn replace all that the last daemon left.
func (r *record) begin() {
	r.begun = true
	r.next.States = cmp.Or(r.next.States, &dispatch.SavedStates{})
}

func (r *record) saveStates(states dispatch.SavedStates) { r.next.States = &states }

func (r *record) saveTasks(changes dispatch.PendingChanges) {
	if r.next.Tasks == nil {
		r.next.Tasks = changes
	} else {
		maps.Copy(r.next.Tasks, changes)
	}
}

// writeRecord ends each turn of the loop.
func (d *daemon) writeRecord() {
	if r := d.record; r.write() != nil && r.retry == nil {
		d.health.fault("runtime folder", "cannot record what is pending, so a restart would lose it")
		r.retry = d.loop.After(rundir.LogRetryDelay, func() { r.retry = nil })
	}
}

func (r *record) write() error {
	if !r.begun || r.next.empty() && !r.failed {
		return nil
	}
	first, next := r.whole.States == nil, r.next
	r.next = change{}
	if r.whole.add(next); r.whole.Tasks == nil {
		r.log.Shrink()
	}
	err := r.log.Append(next, r.whole)
	if r.failed = err != nil; first {
		for _, file := range []string{oldMemoryFile, oldTasksFile} {
			err = errors.Join(err, r.dir.Mark(file, false))
		}
	}
	return err
}
