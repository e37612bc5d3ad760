package record

import (
	"errors"
	"time"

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

// A file keeps the record in the runtime folder.
type file struct {
	*rundir.Log[change]
	dir *rundir.Dir
	// written is set once it has replaced the first release's files.
	written bool
}

// Open gives only the states unless this is a restart: an action that has run stays in effect.
// hasStore says whether systemd has passed any stored descriptor.
func Open(dir *rundir.Dir, hasStore bool) (*Record, Saved) {
	log, contents := rundir.OpenLog[change](dir, recordFile)
	var sum change
	for _, c := range contents.Changes {
		if c == nil {
			sum.loseLine(clock.Uptime())
		} else {
			sum.add(*c)
		}
	}
	left, ofEarlierRelease := sum.saved(), contents.OfEarlierRelease
	// If both are there, an earlier release has run since this one.
	if old := readOldFiles(dir); old.Memory != nil || old.Tasks != nil {
		left, ofEarlierRelease = old, true
	}
	// An earlier release left the store empty when idle. Its only trace of a restart is
	// that it has just removed its reload socket.
	left.Restarted = hasStore || ofEarlierRelease && dir.ChangedWithin(upgradeGap)
	if !left.Restarted {
		left = Saved{States: left.States}
	}
	return newRecord(&file{Log: log, dir: dir}, left), left
}

func readOldFiles(dir *rundir.Dir) Saved {
	old := Saved{Memory: rundir.Read[machine.Memory](dir, oldMemoryFile)}
	if tasks := rundir.Read[[]dispatch.Pending](dir, oldTasksFile); tasks != nil {
		old.Tasks = *tasks
	}
	return old
}

func (f *file) write(next, whole change) error {
	if whole.Tasks == nil {
		f.Shrink()
	}
	err := f.Append(next, whole)
	if !f.written {
		f.written = true
		err = errors.Join(err, f.dir.Mark(oldMemoryFile, false), f.dir.Mark(oldTasksFile, false))
	}
	return err
}
