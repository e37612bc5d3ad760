// Package rules is the one rule model behind all rule languages, and the one
// matcher behind the daemon and its tools. Each language is a front end in a
// package below this one.
package rules

import (
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
)

// A Rule says which events cause which task. It does not change once loaded.
type Rule struct {
	// Name is unique within its language. Logs and unit names show it.
	Name     string
	Position Position
	Trigger  Trigger
	// Events lists the events that the trigger can match by name. From it the
	// daemon learns which sources to open and whether sleep must wait.
	Events []event.Name
	// Thresholds are the battery levels that the trigger waits for.
	Thresholds []machine.Threshold
	// Bindings are the private keys, gestures, auto-repeats and grabs that it asks for.
	Bindings []*event.Binding
	// When must all hold, at the event and again after Delay or Debounce.
	When []machine.Condition
	// While is set if the rule runs on a state, and not on events.
	While   *While
	Initial Initial
	// Drop hides a matching event from every rule and client.
	Drop bool
	// Claims are taken from logind while the rule is loaded.
	Claims []Claim
	// Refused marks a rule with an error, which runs nothing but keeps its place in Book.Ranking.
	Refused bool

	Delay    time.Duration
	Debounce time.Duration
	Plan     task.Plan

	// Secret is set by Loader.Finish if not every user may read the rule. Others then get only its name.
	Secret bool
}

// Initial says what a rule sees of the state found at boot.
type Initial uint8

// By default a rule sees only a low battery: no later event would tell it of that.
const (
	InitialLowBattery Initial = iota
	InitialAll
	InitialNone
)

// Sees reports whether the rule may get ev. That is in doubt only for the state found at boot.
func (r *Rule) Sees(ev *event.Event) bool {
	return ev.Origin != event.Initial || r.Initial == InitialAll || r.Initial == InitialLowBattery && ev.Name == event.BatteryBelow
}

// An ID tells a rule from all others, across reloads too.
type ID struct{ File, Name string }

// ID returns the rule's identity.
func (r *Rule) ID() ID { return ID{r.Position.File, r.Name} }

// Private reports whether the rule names a private key.
func (r *Rule) Private() bool { return slices.ContainsFunc(r.Events, event.Name.Private) }

// Grabs reports whether the rule takes its devices from all other programs.
func (r *Rule) Grabs() bool { return len(r.Bindings) > 0 && r.Bindings[0].Grab }

// TakesEverything reports whether the rule gets the lid and the buttons among events of
// all sorts, as event=.* does. It is then no replacement for what logind does with them.
func (r *Rule) TakesEverything() bool {
	for _, name := range [...]event.Name{event.LidClose, event.LidOpen, event.ButtonPower, event.ButtonSleep} {
		if !slices.Contains(r.Events, name) {
			return false
		}
	}
	return slices.ContainsFunc(r.Events, func(name event.Name) bool {
		_, isLoginds := ClaimFor(name)
		return !isLoginds
	})
}

// Unmet returns the first of the rule's conditions that does not hold.
func (r *Rule) Unmet(state machine.State) (machine.Condition, bool) {
	for _, condition := range r.When {
		if !state.Holds(condition) {
			return condition, true
		}
	}
	return "", false
}

// A Trigger tests an event, as the rule's language reads it.
type Trigger interface {
	// Matches runs for every event, so it must be fast and never block.
	Matches(*Reading) bool
	// WhyNot explains to a person why Matches is false.
	WhyNot(*Reading) string
	// String shows the trigger on one line, much as it was written.
	String() string
}

// A Reading is an event in one language's words.
type Reading struct {
	Event *event.Event
	// Text is the whole event as the language would print it.
	Text string
	// Vars holds the variables that triggers and commands can name.
	Vars map[string]string
	// Index is its place among the language's readings of the event. Set.Match sets it.
	Index int
	// Alias is set if it is only another name for the reading before it. See Book.Ranking.
	Alias bool
}

// WholeText is the variable that stands for a reading's Text.
const WholeText = "*"

// Value returns a variable, or "" if there is none of that name.
func (r *Reading) Value(name string) string {
	if name == WholeText {
		return r.Text
	}
	return r.Vars[name]
}

// A Claim is the name of one of logind's handle-* locks.
type Claim string

// Claims.
const (
	ClaimPowerKey     Claim = "handle-power-key"
	ClaimSuspendKey   Claim = "handle-suspend-key"
	ClaimHibernateKey Claim = "handle-hibernate-key"
	ClaimRebootKey    Claim = "handle-reboot-key"
	ClaimLid          Claim = "handle-lid-switch"
)

// ClaimFor returns the lock that keeps logind from acting on an event.
func ClaimFor(name event.Name) (Claim, bool) {
	switch name {
	case event.ButtonPower, "key.power2":
		return ClaimPowerKey, true
	case event.ButtonSleep:
		return ClaimSuspendKey, true
	case event.ButtonSuspend:
		return ClaimHibernateKey, true
	case event.ButtonRestart:
		return ClaimRebootKey, true
	case event.LidClose, event.LidOpen:
		return ClaimLid, true
	default:
		return combinationClaim(name)
	}
}

// combinationClaim is needed because logind acts on its keys whatever else is down.
func combinationClaim(name event.Name) (Claim, bool) {
	if name.Private() && strings.Contains(string(name), "+") {
		for _, part := range name.Chord().Parts {
			if claim, found := ClaimFor(event.NewChord(part).Name); found {
				return claim, true
			}
		}
	}
	return "", false
}
