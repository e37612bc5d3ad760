// Package sleep is the policy on sleeps, and never blocks. A Tracker follows the machine into
// sleep and out again, and causes the four sleep events; it runs on the loop. A PowerRun
// is the logic of acpictl power.
//
// docs/architecture.md draws the phases. Waking lasts until the kernel has said
// whether the machine slept and, if it did, until the supplies have been read again.
package sleep

import (
	"log/slog"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// logindPatience is how long a wake-up waits for logind to announce it, and an
// action's request for the sleep that it asked for.
const logindPatience = 30 * time.Second

// Daemon is what a Tracker asks of the dispatcher.
type Daemon interface {
	// Dispatch sends an event on its way, and returns the tasks that it caused.
	Dispatch(*event.Event) []*units.Task
	// RunOtherRules gives an event that the last daemon has published to the rules that were not asked.
	RunOtherRules(ev *event.Event, asked []rules.ID) []*units.Task
	// Sequence is the number of the last event.
	Sequence() uint64
	State() machine.State
	// DoubtSupplies says that the last reading is from before a sleep.
	DoubtSupplies()
	// AfterReading calls f once a doubted reading has been replaced, or has not been in time.
	AfterReading(f func(replaced bool))
	// HoldSleep takes or releases the lock that makes a sleep wait.
	HoldSleep(held bool)
	// Slept is the time asleep since boot, according to the clocks.
	Slept() time.Duration
	// Suspend asks logind for a sleep, and later gives its answer on the loop.
	Suspend(answer func(error))
}

// System is what a Tracker asks of the kernel and the service manager.
type System interface {
	// Inspect calls then on the loop with what sleepproof.ReadKernel returns.
	Inspect(then func(sleepproof.Kernel))
	// Changed is given the sleep whenever it changes, and nil when it is over.
	Changed(*Record)
	// Woke is called when the machine is found to have slept.
	Woke()
}

// clocksOnly is a System that tells nothing.
type clocksOnly struct{}

func (clocksOnly) Inspect(then func(sleepproof.Kernel)) { then(sleepproof.Kernel{}) }
func (clocksOnly) Changed(*Record)                      {}
func (clocksOnly) Woke()                                {}

// A Tracker follows one sleep at a time.
type Tracker struct {
	daemon Daemon
	system System
	loop   *loop.Loop
	log    *slog.Logger

	// current is nil while the machine is awake.
	current *Record
	// chosen is the kind of the sleep that logind is about to announce, if known.
	chosen string
	// prepareWanted is set while a rule listens to sleep.prepare.
	prepareWanted bool
	lastWake      wake
	voteChanges   uint64

	// asked is an action's request that logind has yet to act on.
	asked *actionRequest
	// request is the sleep.request that waits for the rules' answer.
	request *request
	// lastVeto is why the latest sleep was vetoed, if it was.
	lastVeto string
	// votes has the running tasks that have something to do with a sleep.
	votes map[*units.Task]Vote
	// lacksProgram names the rules whose program could not be run when they were last asked.
	lacksProgram map[string]bool
}

// New returns a tracker of a machine that is awake. With a nil system it goes by
// the clocks and systemd alone.
func New(daemon Daemon, system System, l *loop.Loop, log *slog.Logger) *Tracker {
	if system == nil {
		system = clocksOnly{}
	}
	t := &Tracker{
		daemon: daemon, system: system, loop: l, log: log,
		lastWake: wake{slept: daemon.Slept()}, votes: map[*units.Task]Vote{}, lacksProgram: map[string]bool{},
	}
	system.Inspect(func(k sleepproof.Kernel) { t.lastWake.counts = k.Counts })
	return t
}

// Restore takes up the sleep during which the last daemon ended.
func (t *Tracker) Restore(r *Record) {
	if r.Announced && r.Phase == Preparing {
		// The last daemon took its lock with it, so the sleep may have gone ahead.
		r.Phase, r.Job = Sleeping, JobRunning
	}
	r.lastEvent = t.daemon.Sequence()
	t.current, t.lastWake.slept = r, r.SleptBefore
	t.system.Changed(r)
	t.NoticeWake()
	if r.Phase == Waking {
		t.inspectOutcome()
	}
	t.updateHold()
}

// WantPrepare says whether a sleep must wait for sleep.prepare actions.
func (t *Tracker) WantPrepare(wanted bool) {
	t.prepareWanted = wanted
	t.updateHold()
}

// updateHold keeps logind's delay lock at all times but from the end of the
// sleep.prepare actions to the end of the sleep.
func (t *Tracker) updateHold() {
	r := t.current
	prepared := r != nil && r.Announced && r.Phase != Waking &&
		!slices.ContainsFunc(r.preparing, func(task *units.Task) bool { return !task.Result.Final() })
	t.daemon.HoldSleep(t.prepareWanted && !prepared)
	if prepared && r.prepared != nil {
		r.prepared()
		r.prepared = nil
	}
}

// Chosen takes the kind of the sleep that logind announces next.
func (t *Tracker) Chosen(kind string) { t.chosen = kind }

// Named takes what the system's daemon says of a sleep, just before or after logind announces it.
func (t *Tracker) Named(kind, askedBy string) {
	if r := t.current; r.MayFreeze() {
		r.Kind, r.AskedBy = kind, askedBy
	} else {
		t.asked = &actionRequest{kind: kind, by: askedBy, at: t.loop.Now()}
	}
}

// Announced is called when logind announces a sleep.
func (t *Tracker) Announced() {
	r := t.begin(Preparing, t.chosen)
	t.chosen = ""
	t.announce(r)
}

func (t *Tracker) announce(r *Record) {
	r.Announced = true
	t.system.Changed(r)
	t.inspectBefore()
	r.preparing = t.daemon.Dispatch(r.event(event.SleepPrepare))
	t.updateHold()
}

// JobBegan is called when systemd has queued a sleep's job.
func (t *Tracker) JobBegan(kind string) {
	r := t.current
	if r == nil || !r.Announced || r.Phase == Waking {
		r = t.begin(Sleeping, kind)
	}
	r.setKind(kind)
	r.Phase, r.Job = Sleeping, JobRunning
	t.startTiming()
	t.inspectBefore()
}

// JobEnded is called when that job is over. A sleep that logind announced lasts until End.
func (t *Tracker) JobEnded(succeeded bool) {
	r := t.current
	if r == nil || r.Phase == Waking {
		return
	}
	if r.Job = JobFailed; succeeded {
		r.Job = JobDone
	}
	if t.system.Changed(r); !r.Announced || r.Preparer != "" {
		t.End()
	}
}

// ClockChanged ends a sleep that only the clocks show. Any other lasts until logind
// or systemd reports its end, which comes after the system's own resume hooks.
func (t *Tracker) ClockChanged() {
	t.NoticeWake()
	if r := t.current; r != nil && r.gap > 0 && !r.Announced && r.Job == NoJob {
		t.End()
	}
}

// End is called when the sleep is over, whether or not the machine slept.
func (t *Tracker) End() {
	t.NoticeWake()
	r := t.current
	if r == nil || r.Phase == Waking {
		return
	}
	r.Phase, r.Ended = Waking, t.loop.Now()
	t.system.Changed(r)
	t.inspectOutcome()
	t.updateHold()
}

// begin starts a new sleep, and first concludes the last one with what is known of it.
func (t *Tracker) begin(phase Phase, kind string) *Record {
	// This cannot be left to conclude: after a restart, a sleep that bypassed logind seems to be over at once.
	if t.request.awaitsCaller() {
		t.Allow("another sleep has begun")
	}
	t.conclude(t.current)
	r := &Record{
		Phase: phase, Kind: event.KindSuspend, Began: t.loop.Now(),
		SleptBefore: t.lastWake.slept, PercentBefore: t.daemon.State().BatteryPercent, Earlier: t.lastWake.counts,
		lastEvent: t.daemon.Sequence(),
	}
	if a := t.asked; a.current(t.loop.Now()) && a.fits(kind) {
		r.Kind, r.AskedBy = a.kind, a.by
	}
	r.setKind(kind)
	t.current, t.asked, t.lastVeto = r, nil, ""
	return r
}

// startTiming marks the last moment at which the machine is known to be awake.
func (t *Tracker) startTiming() {
	r := t.current
	r.Began, r.lastEvent = t.loop.Now(), t.daemon.Sequence()
	t.system.Changed(r)
}

// inspectBefore reads the kernel's figures from before the sleep. Of several reads it
// keeps the first counts, as a later read may end after the sleep, and the last wakeup
// sources, as the key that asked for the sleep may still add to them.
func (t *Tracker) inspectBefore() {
	r := t.current
	t.system.Inspect(func(k sleepproof.Kernel) {
		if r != t.current || r.Phase == Waking {
			return
		}
		if r.Before.Counted {
			k.Counts = r.Before.Counts
		}
		r.Before = k
		t.system.Changed(r)
	})
}

func (t *Tracker) inspectOutcome() {
	r := t.current
	t.system.Inspect(func(k sleepproof.Kernel) {
		if r != t.current {
			return
		}
		if r.after, t.lastWake.counts = k, k.Counts; !r.slept() {
			t.conclude(r)
			return
		}
		if r.gap == 0 {
			t.woke(r.lastEvent, !t.pressedLately(r))
		}
		t.daemon.AfterReading(func(replaced bool) {
			r.levelKnown = replaced
			t.conclude(r)
		})
	})
}

// conclude causes sleep.resume or sleep.cancel, once for each sleep.
func (t *Tracker) conclude(r *Record) {
	if r == nil || r != t.current {
		return
	}
	r.patience.Stop()
	t.current = nil
	t.system.Changed(nil)
	if r.slept() {
		t.daemon.Dispatch(r.resumeEvent(t.loop.Now(), t.daemon.State().BatteryPercent))
	} else if r.Announced {
		t.daemon.Dispatch(r.event(event.SleepCancel))
	}
}
