package timeline

import (
	"errors"
	"fmt"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/systemd/power"
)

// delayLimit is logind's InhibitDelayMaxSec.
const delayLimit = 5 * time.Second

// canceled is systemd's result for the job of a vetoed sleep.
const canceled power.Result = "canceled"

var errInhibited = errors.New("blocked by an inhibitor")

// wayHealth is what becomes of a sleep or shutdown.
type wayHealth string

const (
	wayWorks      wayHealth = "works"
	wayFails      wayHealth = "fails"
	wayImpossible wayHealth = "impossible"
)

// logind is the made-up logind, with systemd's jobs and the kernel's sleep.
type logind struct {
	p *player
	// A way that health lacks works.
	health                            map[power.Way]wayHealth
	sleepInhibited, shutdownInhibited bool
	counts                            sleepproof.Counts
	// forcedBy has the mark that lets the next sleep pass the rules.
	forcedBy *process
	// job is the sleep or shutdown that is under way, or nil.
	job *job
}

type job struct {
	way power.Way
	// announced is unset if the job has gone round logind.
	announced bool
	// delay is set while logind waits for the daemon's lock, and asking while the rules are asked.
	delay   *loop.Timer
	asking  bool
	waiters []func(power.Result)
}

func newLogind(p *player) *logind {
	return &logind{p: p, health: map[power.Way]wayHealth{}, counts: sleepproof.Counts{Counted: true}}
}

func (l *logind) Activity() (power.Activity, error) {
	if l.job == nil {
		return power.Activity{}, nil
	}
	return power.Activity{Sleep: l.job.way.Sleeps(), Shutdown: !l.job.way.Sleeps()}, nil
}

// Request honours an inhibitor under every policy, as logind 257 does unless polkit allows more.
func (l *logind) Request(way power.Way, _ power.Policy) error {
	switch {
	case l.job != nil:
		return power.ErrBusy
	case l.health[way] != wayImpossible && l.inhibits(way):
		return errInhibited
	default:
		return l.begin(&job{way: way, announced: true})
	}
}

func (l *logind) inhibits(way power.Way) bool {
	if way.Sleeps() {
		return l.sleepInhibited
	}
	return l.shutdownInhibited
}

func (l *logind) StartTarget(way power.Way) error {
	if l.job != nil {
		return power.ErrBusy
	}
	return l.begin(&job{way: way})
}

func (l *logind) LockSessions() error {
	if l.p.sessions.active != "" && !l.p.facts.Locked {
		l.p.happen(typical(event.SessionLock))
	}
	return nil
}

// awaitJob calls then at the end of the job that is under way, or at once if there is none.
func (l *logind) awaitJob(then func(power.Result)) {
	if l.job == nil {
		then("")
	} else {
		l.job.waiters = append(l.job.waiters, then)
	}
}

func (l *logind) Failure(way power.Way) error { return fmt.Errorf("%s failed", way.Service()) }

func (l *logind) begin(j *job) error {
	if l.health[j.way] == wayImpossible {
		return power.ErrImpossible
	}
	l.job = j
	switch {
	case !j.way.Sleeps():
		l.p.later(l.shutDown)
	case j.announced:
		l.p.later(l.announce)
	default:
		l.p.later(l.startSleepJob)
	}
	return nil
}

func (l *logind) shutDown() {
	if l.health[l.job.way] == wayFails {
		l.p.note(ofMachine, string(l.job.way)+" fails")
		l.endJob(power.Failed)
		return
	}
	l.p.phase = off
	l.p.note(ofMachine, fmt.Sprintf("%s (%s)", off, l.job.way))
}

func (l *logind) announce() {
	d := l.p.daemon
	d.turn(func() {
		d.dispatcher.Sleep().Chosen(string(l.job.way))
		d.dispatcher.SleepAnnounced(true)
	})
	l.job.delay = l.p.slow.After(delayLimit, l.endDelay)
	if !d.holdsSleep {
		l.endDelay()
	}
}

// endDelay goes on with a sleep that waits for the daemon's lock, if one does.
func (l *logind) endDelay() {
	if l.job != nil && l.job.delay != nil {
		l.job.delay.Stop()
		l.job.delay = nil
		l.p.later(l.startSleepJob)
	}
}

// startSleepJob does what acpid-sleep-request.service does, ahead of the sleep itself.
func (l *logind) startSleepJob() {
	d, forced := l.p.daemon, l.forcedBy != nil
	l.forcedBy = nil
	d.turn(func() { d.dispatcher.Sleep().JobBegan(string(l.job.way)) })
	if forced || d.gone || !d.needs.Events[event.SleepRequest] {
		l.p.later(l.enterSleep)
	} else {
		l.askRules()
	}
}

func (l *logind) askRules() {
	d := l.p.daemon
	l.job.asking = true
	d.turn(func() { d.dispatcher.AskSleep(l.takeVerdict) })
}

// daemonStarted asks again if the last daemon has left without an answer.
func (l *logind) daemonStarted() {
	if l.job != nil && l.job.asking {
		l.askRules()
	}
}

func (l *logind) takeVerdict(allowed bool, _ string) {
	l.job.asking = false
	if allowed {
		l.p.later(l.enterSleep)
	} else {
		l.p.later(func() { l.endSleep(canceled) })
	}
}

func (l *logind) enterSleep() {
	way := l.job.way
	if l.health[way] != wayFails {
		l.p.phase = asleep
		l.p.note(ofMachine, fmt.Sprintf("%s (%s)", asleep, way))
		return
	}
	l.p.note(ofMachine, string(way)+" fails")
	// The kernel counts no hibernations.
	if !event.Hibernates(string(way)) {
		l.counts.Failures++
	}
	l.endSleep(power.Failed)
}

func (l *logind) woke() {
	if !event.Hibernates(string(l.job.way)) {
		l.counts.Successes++
	}
	l.p.later(func() { l.endSleep(power.Done) })
}

func (l *logind) endSleep(result power.Result) {
	d := l.p.daemon
	d.turn(func() { d.dispatcher.Sleep().JobEnded(result == power.Done) })
	if l.job.announced {
		d.turn(func() { d.dispatcher.SleepAnnounced(false) })
	}
	l.endJob(result)
}

func (l *logind) endJob(result power.Result) {
	for _, waiter := range l.job.waiters {
		l.p.later(func() { waiter(result) })
	}
	l.job = nil
}
