// Package report defines the JSON that the daemon's bus methods return and
// that acpictl prints. Fields may be added; none is renamed or removed.
package report

import (
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/rules"
)

// Status is the daemon's account of itself.
type Status struct {
	Version  string          `json:"version"`
	PID      int             `json:"pid"`
	Started  time.Time       `json:"started"`
	Runner   string          `json:"runner"`
	Rules    int             `json:"rules"`
	Clients  int             `json:"clients"`
	Running  int             `json:"running"`
	Waiting  int             `json:"waiting"`
	State    machine.State   `json:"state"`
	Sources  []source.Health `json:"sources"`
	Counters Counters        `json:"counters"`
	Faults   []Fault         `json:"faults"`
	// Locks are the logind locks that the daemon holds.
	Locks    []string `json:"locks"`
	Warnings []string `json:"warnings"`
	// StateRules has an entry for each while= rule.
	StateRules []StateRule `json:"state_rules,omitempty"`
}

// A StateRule tells how far a while= rule has come.
type StateRule struct {
	Name  string              `json:"name"`
	Holds []machine.Condition `json:"holds"`
	Unmet []machine.Condition `json:"unmet"`
	Phase Phase               `json:"phase"`
	// RemainingUsec goes with CountingDown, and Reason with Due.
	RemainingUsec int64  `json:"remaining_usec,omitempty"`
	Reason        string `json:"reason,omitempty"`
	// Result is that of the latest action, if this daemon has seen one since the state began.
	Result Result `json:"result,omitempty"`
	// Secret is as in Rule.
	Secret bool `json:"secret,omitempty"`
}

// A Phase is where a while= rule stands.
type Phase string

// Phases. An action that is Due has had its delay, but something else holds it back.
const (
	Inactive     Phase = "inactive"
	CountingDown Phase = "counting-down"
	Due          Phase = "due"
	Active       Phase = "active"
)

// Counters count from the daemon's start.
type Counters struct {
	Events uint64 `json:"events"`
	// EventsDiscarded were hidden by the lock file or a drop rule.
	EventsDiscarded uint64 `json:"events_discarded"`
	ActionsStarted  uint64 `json:"actions_started"`
	ActionsFailed   uint64 `json:"actions_failed"`
	// ActionsMerged gave way to a newer action of the same rule, for the same event or under debounce=.
	ActionsMerged uint64 `json:"actions_merged"`
	// ActionsDropped found no room in a queue.
	ActionsDropped  uint64 `json:"actions_dropped"`
	ClientsDropped  uint64 `json:"clients_dropped"`
	ClientsRefused  uint64 `json:"clients_refused"`
	SignalsDropped  uint64 `json:"signals_dropped"`
	LogLinesDropped uint64 `json:"log_lines_dropped"`
	Reloads         uint64 `json:"reloads"`
	// HistoryDropped counts the events that left the history early, because it had no room.
	HistoryDropped uint64 `json:"history_dropped"`
}

// A Fault is a kind of loss or failure that a source rode out.
type Fault struct {
	Source string `json:"source"`
	Cause  string `json:"cause"`
	Count  uint64 `json:"count"`
}

// A Rule is a loaded rule. Actions is empty for callers who may not read it.
type Rule struct {
	Name     string         `json:"name"`
	Language rules.Language `json:"language"`
	rules.Position
	Trigger string              `json:"trigger"`
	When    []machine.Condition `json:"when,omitempty"`
	Actions []string            `json:"actions,omitempty"`
	// These are set for a while= rule. Undo is hidden as Actions is.
	While *StateRule `json:"while,omitempty"`
	Undo  []string   `json:"undo,omitempty"`
	// Secret is set if not every user may read the rule. Others then get only what identifies it.
	Secret bool `json:"secret,omitempty"`
}

// DescribeRule reports a rule in full.
func DescribeRule(language rules.Language, rule *rules.Rule) Rule {
	described := Rule{Name: rule.Name, Language: language, Position: rule.Position, Trigger: rule.Trigger.String(), When: rule.When}
	described.Actions, described.Secret = sources(rule), rule.Secret
	if rule.While != nil {
		described.When, described.Undo = nil, sources(rule.While.Undo)
	}
	return described
}

func sources(rule *rules.Rule) (steps []string) {
	if rule != nil {
		for _, step := range rule.Plan.Steps {
			steps = append(steps, step.Source)
		}
	}
	return steps
}

// Reload is the result of loading the rules again.
type Reload struct {
	Rules    int            `json:"rules"`
	Problems rules.Problems `json:"problems"`
}

// A Record is an event and what became of it.
type Record struct {
	Sequence uint64    `json:"sequence"`
	Time     time.Time `json:"time"`
	// Name is empty for a line that is no named event, such as the second
	// line of a button press.
	Name     event.Name   `json:"name"`
	Device   string       `json:"device"`
	Line     string       `json:"line"`
	Fields   event.Fields `json:"fields,omitempty"`
	Injected bool         `json:"injected"`
	Initial  bool         `json:"initial,omitempty"`
	// Note says why the event was discarded or lost its name, or who vetoed it.
	Note     string    `json:"note,omitempty"`
	Outcomes []Outcome `json:"outcomes"`
}

// An Outcome is what one rule did about an event.
type Outcome struct {
	Rule   string `json:"rule"`
	Result Result `json:"result"`
	// Reason explains any result but running and succeeded. For a secret rule, it and Unit are hidden as Commands is.
	Reason string `json:"reason,omitempty"`
	// Commands is empty for callers who may not read it.
	Commands []string `json:"commands,omitempty"`
	Unit     string   `json:"unit,omitempty"`
	// ExitStatus is 128 plus the signal for a killed action.
	ExitStatus   *int  `json:"exit_status,omitempty"`
	DurationUsec int64 `json:"duration_usec,omitempty"`
	// ActionID is the ACPID_ACTION_ID of a failed action's lines in the journal.
	ActionID string `json:"action_id,omitempty"`
	// Output is the last lines that a failed action printed. The daemon never
	// sets it: acpictl history reads it from the journal, for root.
	Output []string `json:"output,omitempty"`
}

// WentWrong reports whether the action's output is of interest.
func (r Result) WentWrong() bool { return r == Failed || r == TimedOut || r == Vetoed }

// Result is how far a task has come, or how it ended.
type Result string

// Results. All but the first two are final.
const (
	Waiting   Result = "waiting"
	Running   Result = "running"
	Succeeded Result = "succeeded"
	Failed    Result = "failed"
	TimedOut  Result = "timed-out"
	Skipped   Result = "skipped"
	Cancelled Result = "cancelled"
	Merged    Result = "merged"
	Dropped   Result = "dropped"
	Vetoed    Result = "vetoed"
)

// Final reports whether the task is over.
func (r Result) Final() bool { return r != Waiting && r != Running }

// Activity is one piece of news for a watcher: a new event with the rules that
// it matched, or else the end of one of its tasks.
type Activity struct {
	Sequence uint64   `json:"sequence"`
	Event    *Record  `json:"event,omitempty"`
	Outcome  *Outcome `json:"outcome,omitempty"`
}
