package timeline

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/rules"
	"acpid-ng/units"
)

// longestAwake outlasts the hold-off at boot, a delay, a sleep that fails and the next try.
const longestAwake = 3 * time.Minute

// longestWait outlasts each delay of a rule on an event, and the time after which the status names a blocker.
const longestWait = units.BlockLimit + 10*time.Second

// causedBy has, for each rule on an event, the lines or events that may each run it once.
var causedBy = map[string][]string{
	"lid-delay":        {"lid.close"},
	"unplugged":        {"set battery"},
	"headphone-pause":  {"headphone.unplug"},
	"volume-keys":      {"key.volumeup"},
	"backup-disk":      {"disk.add uuid=YOUR-UUID"},
	"monitor-layout":   {"set external-display", "set !external-display"},
	"vm-shutdown":      {"button.power"},
	"board-button-tap": {"button.power"},
	"guard":            {string(event.SleepRequest)},
	"prepare":          {string(event.SleepPrepare)},
	"wake-up":          {string(event.SleepResume), string(event.SleepCancel)},
}

// promises checks a day by the made-up machine's facts, and not by what the engine believes.
type promises struct {
	p *player
	// traced counts the entries that have been read.
	traced int
	// causes counts, for each rule, those for which it has not run.
	causes map[string]int
	// undoable has the rules that have run since their last undo=.
	undoable map[string]bool
	// held has those whose conditions held at the last look, and near those for which they may have by hysteresis.
	held, near map[string]bool
	// These are the uptimes at which each was last not so.
	closedOnBattery, flat, delayed time.Duration
	// firstSince has the uptime from which an action has been the first to wait for its device.
	firstSince map[*units.Task]time.Duration
}

func newPromises(p *player) promises {
	// power-profile has initial=yes.
	return promises{p: p, causes: map[string]int{}, undoable: map[string]bool{"power-profile": true}, held: map[string]bool{}, near: map[string]bool{}}
}

func (c *promises) beforeLine(text string) {
	c.addCause(text)
	c.delayed = c.p.uptime
}

func (c *promises) addCause(cause string) {
	for rule, causes := range causedBy {
		if slices.Contains(causes, cause) {
			c.causes[rule]++
		}
	}
}

func (c *promises) checkPromises(started []string) error {
	entries := c.p.trace.entries[c.traced:]
	c.traced = len(c.p.trace.entries)
	return cmp.Or(c.checkCauses(started, entries), c.checkWaits(), c.checkSleep(entries), c.checkPowerOff(started))
}

// checkCauses: each undo follows an action, and no action runs twice for one cause.
func (c *promises) checkCauses(started []string, entries []Entry) error {
	sleepEnded := false
	for _, e := range entries {
		if r := e.Event; r != nil && r.Name.Class() == event.SleepPrepare.Class() && !strings.Contains(r.Note, "before the restart") {
			c.addCause(string(r.Name))
			sleepEnded = sleepEnded || r.Name == event.SleepResume || r.Name == event.SleepCancel
		}
	}
	for _, rule := range c.stateRules() {
		_, unmet := rule.Unmet(c.p.facts)
		_, farOff := rule.Unmet(withHysteresis(c.p.facts))
		if !unmet && !c.held[rule.Name] || !farOff && !c.near[rule.Name] {
			c.addStateCause(rule)
		}
		c.held[rule.Name], c.near[rule.Name] = !unmet, !farOff
	}

	for _, action := range started {
		rule, isUndo := strings.CutSuffix(action, undoSuffix)
		switch {
		case isUndo && !c.undoable[rule]:
			return fmt.Errorf("%s follows no action", action)
		case !isUndo && c.causes[rule] == 0:
			return fmt.Errorf("%s runs with no new cause", action)
		case !isUndo:
			c.causes[rule]--
		}
		c.undoable[rule] = !isUndo
	}

	for _, rule := range c.stateRules() {
		triesAgain := len(rule.Claims) > 0 && slices.ContainsFunc(entries, func(e Entry) bool { return hasFailed(e, rule.Name) })
		if sleepEnded || triesAgain {
			c.addStateCause(rule)
		}
	}
	return nil
}

// addStateCause replaces the earlier ones, except those whose actions still wait in the rule's lane.
func (c *promises) addStateCause(rule *rules.Rule) {
	queued := slices.DeleteFunc(c.p.daemon.dispatcher.Scheduler.Queued(), func(t *units.Task) bool { return t.Rule != rule })
	c.causes[rule.Name] = min(c.causes[rule.Name], len(queued)) + 1
}

func withHysteresis(facts machine.State) machine.State {
	facts.Swings = machine.Swings{{Risen: 2}, {}, {Fallen: 4}}
	return facts
}

func (c *promises) stateRules() (found []*rules.Rule) {
	for _, rule := range c.p.rules.All() {
		if rule.While != nil {
			found = append(found, rule)
		}
	}
	return found
}

func hasFailed(e Entry, rule string) bool {
	failed := func(o report.Outcome) bool { return o.Rule == rule && o.Result == report.Failed }
	return e.Outcome != nil && failed(*e.Outcome) || e.Event != nil && slices.ContainsFunc(e.Event.Outcomes, failed)
}

// checkWaits: nothing waits for long unless the status says why.
func (c *promises) checkWaits() error {
	if c.p.phase != awake {
		return nil
	}
	d := c.p.daemon.dispatcher
	_, waiting := d.Load()
	for _, s := range d.StateRules() {
		switch {
		case s.Phase == report.Due && s.Reason == "":
			return fmt.Errorf("%s is due, with no reason", s.Name)
		case s.Phase == report.Inactive && c.held[s.Name]:
			return fmt.Errorf("%s is inactive, though its state holds", s.Name)
		case s.Phase == report.Due, s.Phase == report.CountingDown:
			waiting--
		}
	}
	queued := d.Scheduler.Queued()
	if waiting == len(queued) {
		c.delayed = c.p.uptime
	}
	if c.p.uptime-c.delayed > longestWait {
		return errors.New("an action is still delayed")
	}
	return c.checkQueues(queued, len(d.Scheduler.Blockers()) > 0)
}

// checkQueues looks at each device's first action, since a long queue that moves holds nothing back for ever.
func (c *promises) checkQueues(queued []*units.Task, explained bool) error {
	firstSince, devices := map[*units.Task]time.Duration{}, map[string]bool{}
	for _, t := range queued {
		if devices[t.Event().Device] {
			continue
		}
		devices[t.Event().Device] = true
		firstSince[t] = cmp.Or(c.firstSince[t], c.p.uptime)
		if c.p.uptime-firstSince[t] > longestWait && !explained {
			return fmt.Errorf("%s waits, and the status names no rule that holds it back", t.Rule.Name)
		}
	}
	c.firstSince = firstSince
	return nil
}

// checkSleep: a closed laptop on battery gets to sleep, and a flat one is never left awake.
func (c *promises) checkSleep(entries []Entry) error {
	p, facts := c.p, c.p.facts
	slept := p.phase != awake || slices.ContainsFunc(entries, func(e Entry) bool { return e.Note == string(awake) })
	keptAwake := p.behaviours["guard"].fails || p.logind.sleepInhibited || p.logind.health[power.Suspend] == wayFails
	if slept || keptAwake || !facts.LidClosed || facts.OnAC || facts.Docked || facts.ExternalDisplay {
		c.closedOnBattery = p.uptime
	}
	if slept || !facts.Discharging || !facts.Holds("battery<4%") {
		c.flat = p.uptime
	}
	switch {
	case p.uptime-c.closedOnBattery > longestAwake:
		return errors.New("a closed laptop on battery is still awake")
	case p.uptime-c.flat > longestAwake:
		return errors.New("a flat laptop is still awake")
	default:
		return nil
	}
}

// checkPowerOff: critical-battery never powers off while charging. It may still if the charger goes in after its action has begun.
func (c *promises) checkPowerOff(started []string) error {
	if slices.Contains(started, "critical-battery") && !c.p.facts.Holds(machine.IsDischarging) {
		return errors.New("critical-battery starts while the battery charges")
	}
	return nil
}
