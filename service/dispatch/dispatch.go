// Package dispatch takes each event through the machine state to the socket,
// the bus and the rules. It knows no rule language and no source. All of it
// runs on the loop, and none of it blocks.
package dispatch

import (
	"log/slog"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/rules"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// Bus is where named events and the machine state are published.
type Bus interface {
	Publish(*event.Event)
	SetState(machine.State)
	Watched() bool
	Announce(public, full report.Activity)
}

// Host is what the dispatcher asks of the daemon around it.
type Host interface {
	// Broadcast sends a line to the socket's clients.
	Broadcast(line string)
	RereadSupplies()
	// FollowAC is told the AC state after start-up, and at each change.
	FollowAC(onAC bool)
	// Remember is given what a restarted daemon must know, before its events run.
	Remember(machine.Memory)
	// HoldSleep takes or releases the lock that makes a sleep wait.
	HoldSleep(held bool)
	// Slept is the time that the machine has spent asleep since boot.
	Slept() time.Duration
	// Suspend is as in sleep.Daemon.
	Suspend(answer func(error))
	Exit(status int)
}

// A LockFile has events discarded while it exists.
type LockFile interface {
	Exists() bool
	Path() string
}

// Options set up a dispatcher.
type Options struct {
	Bus  Bus
	Host Host
	// Sleep may be nil, which leaves out what the kernel says of sleeps.
	Sleep sleep.System
	// Scheduler's Loop and Log serve the dispatcher too. Its Observer, Changed and InSession are ignored.
	Scheduler units.Options
	LockFile  LockFile
	LogEvents bool
	// User is the login name for which a user's daemon runs. It is empty in the system's.
	User string
	// Relay, if set, is given each event that goes to the socket, and each key's release.
	Relay func(*event.Event)
	// Postponed, if set, is told when a while= rule's action gets a new reason to wait.
	Postponed func(*units.Task)
	// Uptime is the time awake since boot.
	Uptime func() time.Duration
	// SaveStates and SaveTasks, if set, are given what RestoreStates and Resume need, at the
	// end of each turn of the loop that changes it.
	SaveStates func(SavedStates)
	SaveTasks  func(PendingChanges)
}

// A Dispatcher owns the rule set and the machine state.
type Dispatcher struct {
	Scheduler *units.Scheduler

	bus       Bus
	host      Host
	loop      *loop.Loop
	log       *slog.Logger
	lockFile  LockFile
	logEvents bool
	relay     func(*event.Event)
	postponed func(*units.Task)
	// user is nil in the system's daemon.
	user   *userScope
	uptime func() time.Duration
	// boot turns times into uptimes and back. It is read once, so that their order holds.
	boot time.Time
	save func(SavedStates)

	rules   *rules.Set
	needs   Needs
	tracker *machine.Tracker
	// published is the state that the bus and the host have been told.
	published machine.State
	// started is set from FinishStartup until Halt.
	started bool

	stateRules    []*stateRule
	stateRuleOf   map[rules.ID]*stateRule
	statesChanged bool
	// undoOf has each action that was not over when its state ended, with the undo= that is for it alone.
	undoOf  map[*units.Task]*units.Task
	pending pendingTasks

	presses  presses
	deferred map[rules.ID][]*deferral
	limit    deferralLimit
	reading  awaitedReading
	sleep    *sleep.Tracker
	// sleepEnded is the time of the last sleep.resume or sleep.cancel.
	sleepEnded time.Time
	// woke is when the last sign of a wake-up came.
	woke    time.Time
	history history
	waiters []waiter

	sequence, discarded, deferralCount uint64
}

// New returns a dispatcher with no rules. memory is nil unless it follows a restart.
func New(opts Options, memory *machine.Memory) *Dispatcher {
	d := &Dispatcher{
		bus: opts.Bus, host: opts.Host, loop: opts.Scheduler.Loop, log: opts.Scheduler.Log,
		lockFile: opts.LockFile, logEvents: opts.LogEvents, uptime: opts.Uptime, save: opts.SaveStates,
		rules: &rules.Set{}, tracker: machine.NewTracker(), deferred: map[rules.ID][]*deferral{}, undoOf: map[*units.Task]*units.Task{},
	}
	if d.relay = opts.Relay; d.relay == nil {
		d.relay = func(*event.Event) {}
	}
	d.postponed = opts.Postponed
	if d.postponed == nil {
		d.postponed = func(*units.Task) {}
	}
	if opts.User != "" {
		d.user, d.tracker.Relayed = &userScope{name: opts.User, told: map[string]bool{}}, true
	}
	d.boot = d.loop.Now().Add(-d.uptime())
	if memory != nil {
		d.tracker.Remember(*memory)
	}
	opts.Scheduler.InSession = opts.User != ""
	opts.Scheduler.Observer = observer{d}
	opts.Scheduler.Changed, d.pending = nil, pendingTasks{save: opts.SaveTasks, keys: map[*units.Task]uint64{}}
	if opts.SaveTasks != nil {
		opts.Scheduler.Changed = d.pending.touch
	}
	d.loop.AfterEach(d.limitDeferrals)
	d.loop.AfterEach(d.saveChanges)
	d.Scheduler = units.NewScheduler(opts.Scheduler)
	d.sleep = sleep.New(sleepDaemon{d.host, d}, opts.Sleep, d.loop, d.log)
	d.published = d.tracker.State()
	d.bus.SetState(d.published)
	return d
}

// SetRules replaces the rules between two events.
func (d *Dispatcher) SetRules(set *rules.Set, needs Needs) {
	d.rules, d.needs = set, needs
	d.tracker.Watch(needs.Thresholds)
	d.rematchDelayed()
	d.reloadStates()
	d.sleep.WantPrepare(needs.Events[event.SleepPrepare])
}

// Rules returns the rules in force, and what they need.
func (d *Dispatcher) Rules() (*rules.Set, Needs) { return d.rules, d.needs }

// State returns the machine's state.
func (d *Dispatcher) State() machine.State { return d.tracker.State() }

// Switches returns the event that each switch and jack last had.
func (d *Dispatcher) Switches() []*event.Event { return d.tracker.Switches() }

// Locked reports whether the lock file exists.
func (d *Dispatcher) Locked() bool { return d.lockFile.Exists() }

// Counts returns the number of events, and of those discarded.
func (d *Dispatcher) Counts() (events, discarded uint64) { return d.sequence, d.discarded }

// Handle takes an event from a source.
func (d *Dispatcher) Handle(ev *event.Event) {
	switch {
	case ev.Stroke == event.Released:
		d.skipRepeats(ev)
		d.relay(ev)
		return
	case ev.Name == event.ClockChange:
		d.sleep.ClockChanged()
	case ev.Name == event.DaemonSignal && !d.needs.Events[ev.Name], d.isUnwanted(ev):
		return
	}
	// An adapter's line comes before the state that it changes.
	if reread := d.tracker.Observe(ev); reread && d.tracker.ACChanging() {
		d.doubtSupplies()
	} else if reread {
		d.host.RereadSupplies()
	}
	if ev.Origin == event.Injected && ev.Name.Class() == event.ACOnline.Class() {
		d.loop.After(injectedACLimit, d.host.RereadSupplies)
	}
	changed := d.publishState()
	ev.Time = d.loop.Now()
	if !d.holdForReading(ev) {
		d.dispatch(ev)
	}
	if changed {
		d.reviewStates(false)
	}
}

// Supplies takes a reading of the power supplies.
func (d *Dispatcher) Supplies(reading machine.Supplies) {
	// A reading that comes with the first sign of a sleep may be from before it.
	fresh := !d.sleep.NoticeWake()
	events := d.tracker.Read(reading)
	// A reading can fire or re-arm a threshold and leave the state as it was.
	if !d.publishState() {
		d.host.Remember(d.tracker.Memory())
	}
	for _, ev := range events {
		d.cancelOpposites(ev)
	}
	d.reviewCrossings(events)
	if fresh {
		d.endWaitForReading(true)
	}
	for _, ev := range events {
		d.dispatch(ev)
	}
	d.reviewStates(fresh)
}

// ReadFeed takes a feed's part of the machine's state.
func (d *Dispatcher) ReadFeed(feed event.Feed, reading machine.State) {
	if first := d.tracker.ReadFeed(feed, reading); first && len(d.reading.devices) > 0 {
		// Tasks wait for a feed as they do for the supplies, whose next reading ends the wait.
		d.host.RereadSupplies()
	}
	d.publishState()
	d.reviewStates(false)
}

// CloseFeed forgets that part.
func (d *Dispatcher) CloseFeed(feed event.Feed) {
	d.tracker.CloseFeed(feed)
	d.publishState()
}

// FinishStartup is called once the machine's state is known. At the first start
// of a boot, the rules then see as much of that state as they ask for.
func (d *Dispatcher) FinishStartup(firstStart bool) {
	found := d.tracker.FinishStartup()
	for _, feed := range event.Feeds() {
		if !slices.Contains(d.needs.Feeds, feed) {
			d.tracker.ForgetUnread(feed)
		}
	}
	d.publishState()
	d.started = true
	d.host.FollowAC(d.published.OnAC)
	for _, ev := range found {
		if firstStart && (d.user == nil || ev.Name.OfSupplies()) {
			d.dispatchInitial(ev)
		}
	}
	if d.user != nil {
		d.user.firstStart = firstStart
		d.payInitial()
	}
	if firstStart {
		d.beginBoot()
	}
	d.reviewStates(false)
}

// dispatchInitial leaves no trace of a state that no rule asks for.
func (d *Dispatcher) dispatchInitial(ev *event.Event) {
	if len(d.rules.Match(ev)) > 0 {
		d.dispatch(ev)
	}
}

// publishState tells the bus and the host of a change, and reports whether there was one.
func (d *Dispatcher) publishState() bool {
	state := d.tracker.State()
	if state == d.published {
		return false
	}
	if d.started && state.OnAC != d.published.OnAC {
		d.host.FollowAC(state.OnAC)
	}
	d.published = state
	d.host.Remember(d.tracker.Memory())
	d.bus.SetState(state)
	return true
}

// dispatch sends an event on its way, and returns the tasks that it caused.
func (d *Dispatcher) dispatch(ev *event.Event) []*units.Task {
	if ev.Audience == 0 {
		return nil
	}
	d.stamp(ev)
	entry, forRules := entry{event: ev}, ev
	press := d.presses.pressOf(ev)
	var woke bool
	if press != nil {
		forRules, entry.note = press.join(ev)
		woke = press.woke
	} else {
		woke = !ev.Reaches(event.ByBinding) && d.sleep.IsWakePress(ev)
	}
	if woke {
		ev.Audience, entry.note = ev.Audience&^event.ByName, "the press that woke the machine"
		d.saveStatesSoon()
	}

	if ev.Name == event.SleepResume || ev.Name == event.SleepCancel {
		d.sleepEnded = ev.Time
		d.saveStatesSoon()
		defer d.startStatesOver(ev.Name == event.SleepResume)
	}
	d.cancelOpposites(ev)
	matches := d.rules.Match(forRules)
	if reason := d.reasonToDiscard(ev, matches); reason != "" {
		d.discarded++
		// A dropped press is forgotten, so that its next line counts as the press.
		// One that woke the machine is kept, so that its next line runs nothing either.
		if press == nil && !ev.Reaches(event.ByName) {
			d.presses.begin(ev, woke)
		}
		entry.note = reason
		d.record(entry)
		return nil
	}
	d.user.tell(ev)
	if ev.Reaches(event.ByLine) {
		d.host.Broadcast(ev.Line)
		d.relay(ev)
	}
	if ev.Reaches(event.ByName) && ev.Origin != event.Initial {
		d.bus.Publish(ev)
	}

	// Only the socket gets the press that woke the machine, unless a rule has dropped it above.
	if woke {
		matches = nil
	}
	for _, match := range matches {
		entry.tasks = append(entry.tasks, units.NewTask(match))
	}
	d.record(entry)
	if press == nil {
		press = d.presses.begin(ev, woke)
	}
	d.start(d.admit(entry.tasks, press))
	return entry.tasks
}

func (d *Dispatcher) stamp(ev *event.Event) {
	d.sequence++
	if ev.Sequence = d.sequence; ev.Time.IsZero() {
		ev.Time = d.loop.Now()
	}
}

func (d *Dispatcher) reasonToDiscard(ev *event.Event, matches []rules.Match) string {
	if d.sleptDuring(ev) {
		return "discarded, as a sleep came during the gesture or just before"
	}
	if d.isWakingReset(ev) {
		return "discarded, as waking up resets the controller"
	}
	if d.user.withholds(ev) {
		return "discarded, as " + notAtSeat
	}
	if d.Locked() {
		return "discarded, as the lock file " + d.lockFile.Path() + " exists"
	}
	if rule := rules.Dropper(matches, d.published); rule != nil {
		return "dropped by rule " + rule.Name
	}
	return ""
}

// admit ends the tasks that must not run, and returns the others. The press may be nil.
func (d *Dispatcher) admit(tasks []*units.Task, p *press) (admitted []*units.Task) {
	for _, t := range tasks {
		if p.covers(t) {
			d.Scheduler.End(t, report.Skipped, "the rule runs for an earlier line of this press")
		} else if d.conditionsInDoubt(t.Rule) || d.conditionsHold(t) {
			admitted = append(admitted, t)
		}
	}
	if p != nil {
		p.tasks = append(p.tasks, admitted...)
	}
	return admitted
}

// conditionsHold ends the task if they do not.
func (d *Dispatcher) conditionsHold(t *units.Task) bool {
	condition, unmet := t.Rule.Unmet(d.published)
	if unmet {
		d.Scheduler.End(t, report.Skipped, rules.UnmetReason(condition))
	}
	return !unmet
}

func (d *Dispatcher) start(tasks []*units.Task) {
	var now []*units.Task
	for _, t := range tasks {
		d.sleep.LimitDecision(t)
		if wait := waitOf(t.Rule); wait > 0 {
			d.delay(d.postpone(t), wait)
		} else if d.conditionsInDoubt(t.Rule) || d.reading.devices[t.Event().Device] {
			d.awaitReading(d.postpone(t))
		} else {
			now = append(now, t)
		}
	}
	if len(now) > 0 {
		d.Scheduler.Submit(now...)
	}
}
