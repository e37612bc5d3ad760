package sleep

import (
	"cmp"
	"strconv"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/units"
)

const device = "sleep"

// A Phase is how far a sleep has come. An awake machine has no Record.
type Phase string

// Phases, in their order.
const (
	Preparing Phase = "preparing"
	Sleeping  Phase = "sleeping"
	Waking    Phase = "waking"
)

// A Job is the state of systemd's job for a sleep.
type Job string

// States of the job. NoJob is also that of one which went unseen.
const (
	NoJob      Job = ""
	JobRunning Job = "running"
	JobDone    Job = "done"
	JobFailed  Job = "failed"
)

// A Record is one sleep. Its exported fields are saved for the next daemon.
type Record struct {
	Phase Phase
	Kind  string
	// AskedBy names the rule or user that asked for it.
	AskedBy string
	// Announced is set if it was told of beforehand. Unless a Preparer did that in its
	// place, it was logind, which will also tell of its end.
	Announced bool
	Preparer  string
	Job       Job
	Vetoed    bool
	// Request is set while the sleep waits for the rules' answer.
	Request *SavedRequest `json:",omitempty"`
	// Pressed is the time of the last press that counted as the waking one.
	Pressed      time.Time
	Began, Ended time.Time

	// How the clocks, the battery and the kernel's counts stood at its beginning.
	SleptBefore   time.Duration
	PercentBefore int
	Before        sleepproof.Kernel
	// Earlier are counts that surely predate it. Before may be read too late, if
	// nothing holds the sleep back.
	Earlier sleepproof.Counts

	// gap is how long the monotonic clock has stood still. On some machines it never does.
	gap   time.Duration
	after sleepproof.Kernel
	// levelKnown is set if the battery has been read since the wake-up.
	levelKnown bool
	// lastEvent is the sequence number of the last event that surely came before it.
	lastEvent uint64
	preparing []*units.Task
	// prepared, if set, waits for the preparing tasks.
	prepared func()
	patience *loop.Timer
}

// MayFreeze reports whether the daemon may be frozen at any moment.
func (r *Record) MayFreeze() bool {
	return r != nil && r.Phase != Waking && (r.Announced || r.Job == JobRunning)
}

// setKind takes systemd's kind, if known. To systemd a standby is a suspend.
func (r *Record) setKind(kind string) {
	if r.Kind != event.KindStandby || event.Hibernates(kind) {
		r.Kind = cmp.Or(kind, r.Kind)
	}
}

func (r *Record) slept() bool {
	return sleepproof.Evidence{
		Before: r.Before.Counts, After: r.after.Counts, Earlier: r.Earlier, Gap: r.gap, Hibernates: event.Hibernates(r.Kind),
		JobFailed: r.Job == JobFailed, JobDone: r.Job == JobDone && r.Announced,
	}.Slept()
}

func (r *Record) event(name event.Name) *event.Event {
	fields := event.Fields{event.FieldKind: r.Kind}
	if r.AskedBy != "" {
		fields[event.FieldAskedBy] = r.AskedBy
	}
	return event.New(name, device, fields)
}

func (r *Record) resumeEvent(now time.Time, percent int) *event.Event {
	ev := r.event(event.SleepResume)
	asleep := cmp.Or(r.gap, max(cmp.Or(r.Ended, now).Sub(r.Began), 0))
	ev.Fields[event.FieldSeconds] = strconv.FormatInt(int64(asleep.Round(time.Second)/time.Second), 10)
	if r.levelKnown && r.PercentBefore != machine.Unknown && percent != machine.Unknown {
		ev.Fields[event.FieldPercentUsed] = strconv.Itoa(r.PercentBefore - percent)
	}
	if cause := r.after.WakeCause(r.Before); cause != "" {
		ev.Fields[event.FieldWokenBy] = cause
	}
	return ev
}
