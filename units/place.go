package units

import (
	"context"
	"time"
)

// A Place is where a job is sent, as the next daemon needs to know it.
type Place struct {
	Kind PlaceKind
	// Job is the job's ID.
	Job  string
	Unit string `json:",omitempty"`
	// Worker names the stored connection to the unit.
	Worker string `json:",omitempty"`
	// Manager is the uid whose service manager has the unit.
	Manager uint32 `json:",omitempty"`
	// PID is that of an Addressable job.
	PID int `json:",omitempty"`
	// Uptime is when the job was sent.
	Uptime time.Duration `json:",omitempty"`
}

// PlaceKind says what runs a job.
type PlaceKind string

// Kinds of place.
const (
	ChildProcess PlaceKind = "child"
	WorkerUnit   PlaceKind = "worker"
	ExistingUnit PlaceKind = "existing"
	// OwnUnit is where releases 0035699 and c11a4f7 left actions: a unit that keeps its exit status until it is stopped.
	OwnUnit PlaceKind = "own"
)

// Record returns once the place is on record. A runner calls it just before it sends
// the job there, so that no crash can make the job run twice. After an error, the
// job must not be sent.
func (j *Job) Record(ctx context.Context, place Place) error {
	if j.record == nil {
		return nil
	}
	place.Job = j.ID
	return j.record(ctx, &place)
}

// Retract follows Record if the job could not be sent after all.
func (j *Job) Retract(ctx context.Context) {
	if j.record != nil {
		_ = j.record(ctx, nil) // The daemon is stopping, and the next one asks the place.
	}
}

// A Recoverer is a runner whose jobs outlive the daemon in a way that lets the next one wait for them.
type Recoverer interface {
	// Recover does not block. Unless the job is known to have started, the process may end with ErrNotRun.
	Recover(place Place, started bool) *Leftover
}

// Recover finds the step that was under way. It returns nil if nothing can wait for it.
func (s *Scheduler) Recover(from *Progress) *Leftover {
	if from.Place == nil || from.Place.Kind == ChildProcess {
		return nil
	}
	left := s.Executor.Recover(*from.Place, from.Unit != "")
	if left != nil {
		left.place = from.Place
	}
	return left
}
