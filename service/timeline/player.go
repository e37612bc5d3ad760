package timeline

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/service/record"
)

// A phase is whether the machine runs.
type phase string

const (
	awake  phase = "awake"
	asleep phase = "asleep"
	off    phase = "off"
)

// nothing is what a timeline expects in place of rules.
const nothing = "nothing"

// bootTime makes the time of each event read as the time since the boot.
var bootTime = time.Unix(0, 0).UTC()

// A player is the made-up machine. Its parts reach each other only through timers, as real
// processes do through messages, so that none calls into a turn of the daemon's loop.
type player struct {
	// user is as in Options.
	user  string
	phase phase
	// As on most laptops, timers go by the uptime, which stands still during a sleep.
	uptime, slept time.Duration
	// quick has the timers of the actions and the kernel, and slow those of logind and the supplies.
	quick, slow *loop.Loop
	logind      *logind

	facts     machine.State
	batteries int
	displays  map[string]bool
	// jacks has the last event of each that has had one.
	jacks    map[jack]event.Name
	sessions sessions
	held     heldEvents

	// rules are those in the files, which the daemon may not have loaded.
	rules *rules.Set
	// daemon is nil before the boot. daemons counts those that have started.
	daemon  *daemon
	daemons int
	saved   record.Buffer

	behaviours map[string]behaviour
	// processes has the steps whose end no daemon has heard of, by their jobs' IDs.
	processes map[string]*process
	// started has the actions since the last expectation.
	started []string

	trace   trace
	steps   int
	failure *Failure
	fault   error
}

func newPlayer(set *rules.Set, user string) *player {
	p := &player{
		user: user, phase: awake, rules: set, facts: machine.Plain(), batteries: 1, sessions: sessions{byUser: map[string]session{}},
		displays: map[string]bool{}, jacks: map[jack]event.Name{},
		behaviours: map[string]behaviour{}, processes: map[string]*process{},
	}
	p.quick, p.slow = loop.NewManual(p.now), loop.NewManual(p.now)
	p.logind = newLogind(p)
	p.trace = newTrace(p.elapsed)
	return p
}

func (p *player) now() time.Time         { return bootTime.Add(p.uptime) }
func (p *player) elapsed() time.Duration { return p.uptime + p.slept }
func (p *player) exhausted() bool        { return p.steps+len(p.trace.entries) > maxSteps }

// soon runs f at this moment, once the daemon has nothing left to do.
func (p *player) soon(f func()) { p.quick.After(0, f) }

// later runs f at this moment too, but after all that comes soon.
func (p *player) later(f func()) { p.slow.After(0, f) }

func (p *player) playLine(l line) {
	p.trace.beginLine(l.number)
	if l.boots && p.daemon == nil {
		p.boot()
	}
	l.play(p)
	p.advance(0)
}

func (p *player) boot() {
	if p.facts.ExternalDisplay {
		p.displays[usualConnector] = true
	}
	if p.user != "" {
		p.sessions.open(p.user)
		p.sessions.active = p.user
	}
	p.startDaemon()
	p.advance(0)
}

// advance lets time pass, and runs the timers that are due by its end.
func (p *player) advance(length time.Duration) {
	end := p.elapsed() + length
	for p.phase == awake && !p.exhausted() {
		next, wait := p.nextTimer()
		if next == nil || wait > end-p.elapsed() {
			break
		}
		p.uptime += wait
		p.steps++
		next.RunTimer()
	}
	if p.phase == asleep {
		p.slept += end - p.elapsed()
	} else {
		p.uptime += end - p.elapsed()
	}
}

// nextTimer returns the loop whose timer comes first, or nil. Of those that are due together,
// the daemon's is first and a slow one last: really, a reading or a step towards a sleep outlasts a quick action.
func (p *player) nextTimer() (next *loop.Loop, wait time.Duration) {
	loops := []*loop.Loop{p.quick, p.slow}
	if p.daemon != nil && !p.daemon.gone {
		loops = []*loop.Loop{p.daemon.loop, p.quick, p.slow}
	}
	for _, l := range loops {
		due, found := l.NextTimer()
		until := max(due.Sub(p.now()), 0)
		if found && (next == nil || until < wait) {
			next, wait = l, until
		}
	}
	return next, wait
}

// whileAwake is for a line that cannot happen otherwise.
func whileAwake(play func(*player)) func(*player) {
	return func(p *player) {
		if p.phase == awake {
			play(p)
		} else {
			p.noteNoEffect()
		}
	}
}

func (p *player) noteNoEffect() {
	p.note(ofMachine, "the line does nothing, as the machine is "+string(p.phase))
}

func (p *player) note(subject, text string) { p.trace.add(Entry{Subject: subject, Note: text}) }

func (p *player) expectStarted(actions []string) {
	if !slices.Equal(actions, p.started) {
		spell := func(list []string) string { return cmp.Or(strings.Join(list, " "), nothing) }
		p.failure = &Failure{Line: p.trace.line, Expected: spell(actions), Got: spell(p.started)}
	}
	p.started = nil
}

func (p *player) expectPhase(wanted phase) {
	if p.phase != wanted {
		p.failure = &Failure{Line: p.trace.line, Expected: "machine " + string(wanted), Got: "machine " + string(p.phase)}
	}
}
