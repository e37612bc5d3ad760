package ctl

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

// An explanation is what explain finds, and its JSON.
type explanation struct {
	Event explainedEvent `json:"event"`
	// Related has the other events that the daemon would send, as far as a rule matches them.
	Related  []explainedEvent `json:"related"`
	State    machine.State    `json:"state"`
	Rules    []explainedRule  `json:"rules"`
	Problems rules.Problems   `json:"problems"`
}

type explainedEvent struct {
	Name       event.Name   `json:"name"`
	Device     string       `json:"device"`
	Line       string       `json:"line"`
	SecondLine string       `json:"second_line,omitempty"`
	Fields     event.Fields `json:"fields"`
	// When says in which case a related event comes.
	When string `json:"when,omitempty"`
}

type explainedRule struct {
	Name     string         `json:"name"`
	Language rules.Language `json:"language"`
	rules.Position
	Matched      bool      `json:"matched"`
	Runs         bool      `json:"runs"`
	Commands     []string  `json:"commands"`
	Reason       string    `json:"reason,omitempty"`
	Drops        bool      `json:"drops,omitempty"`
	Units        []string  `json:"units,omitempty"`
	User         task.User `json:"user,omitempty"`
	Busy         task.Busy `json:"busy,omitempty"`
	DelayUsec    int64     `json:"delay_usec,omitempty"`
	DebounceUsec int64     `json:"debounce_usec,omitempty"`
	TimeoutUsec  int64     `json:"timeout_usec,omitempty"`
	Grabs        bool      `json:"grabs,omitempty"`
	// For names the events that the verdict is about, if that is not just the given one.
	For []string `json:"for,omitempty"`
	// These are set for a while= rule.
	Holds  []machine.Condition `json:"holds,omitempty"`
	Unmet  []machine.Condition `json:"unmet,omitempty"`
	Undoes bool                `json:"undoes,omitempty"`
}

func explainRule(v rules.Verdict) explainedRule {
	rule, plan := v.Rule, &v.Rule.Plan
	explained := explainedRule{
		Name: rule.Name, Language: v.Language, Position: rule.Position,
		Matched: v.Matched, Runs: v.Runs, Commands: neverNull(v.Commands), Reason: v.Reason,
		Drops: rule.Drop, Grabs: rule.Grabs(), User: plan.User, Busy: plan.Busy,
		DelayUsec: rule.Delay.Microseconds(), DebounceUsec: rule.Debounce.Microseconds(), TimeoutUsec: plan.Timeout.Microseconds(),
	}
	explained.Holds, explained.Unmet, explained.Undoes = v.Holds, v.Unmet, v.Undoes
	for _, step := range plan.Steps {
		if step.Op == task.StartUnit {
			explained.Units = append(explained.Units, step.Unit)
		}
	}
	return explained
}

// notes says when and how the rule's commands run.
func (r *explainedRule) notes() []string {
	var notes []string
	note := func(applies bool, text string) {
		if applies {
			notes = append(notes, text)
		}
	}
	lasting := func(usec int64) string { return (time.Duration(usec) * time.Microsecond).String() }
	note(len(r.For) > 0, "for "+strings.Join(r.For, " and "))
	note(r.Drops, "drops the event, so that no other rule or client sees it")
	note(!r.Drops && len(r.Commands) == 0, "takes the event, and has no action")
	note(r.Undoes, "if its action has run, as "+machine.Join(r.Unmet)+" no longer holds")
	note(!r.Undoes && len(r.Holds) > 0, "as its state holds: "+machine.Join(r.Holds))
	note(!r.Undoes && r.DelayUsec > 0, "after a delay of "+lasting(r.DelayUsec))
	note(r.DebounceUsec > 0, "once for a burst, after "+lasting(r.DebounceUsec)+" of quiet")
	note(r.Grabs, "with the device kept from all other programs")
	note(r.User == task.ActiveUser, "as the active user")
	note(r.User != task.ActiveUser && r.User != "", "as user "+string(r.User))
	note(r.TimeoutUsec > 0, "for at most "+lasting(r.TimeoutUsec))
	note(r.Busy != task.BusyDefault, "with busy="+string(r.Busy))
	return notes
}

func (p *printer) explanation(e *explanation) {
	p.eventAndState(e)
	switch {
	case slices.ContainsFunc(e.Rules, func(r explainedRule) bool { return r.Runs }):
		p.heading("Would run")
	case len(e.Rules) > 0:
		p.heading("Nothing would run.")
	case e.Event.Name == event.StateBegin:
		p.heading("Nothing would run: no while= rule is loaded.")
	default:
		p.heading("Nothing would run: no rule is loaded.")
	}
	blocked, others := newList("  "), newList("  ")
	for i := range e.Rules {
		switch r := &e.Rules[i]; {
		case r.Runs:
			p.runningRule(r)
		case r.Matched:
			blocked.add(yellow(r.Name), plain(r.Reason))
		default:
			others.add(plain(r.Name), plain(r.Reason))
		}
	}
	p.section("Matched, but would not run", blocked)
	p.section("Not matched", others)
	if e.Problems.Failed() {
		p.heading("Problems in the rule files (a rule with an error is not loaded)")
	} else if len(e.Problems) > 0 {
		p.heading("Problems in the rule files")
	}
	p.problems("  ", e.Problems)
}

func (p *printer) eventAndState(e *explanation) {
	t := newList("")
	if e.Event.Name != event.StateBegin {
		t.add(bold("Event"), plain(string(e.Event.Name)))
	}
	if e.Event.Line != "" {
		t.add(bold("Line"), plain(e.Event.Line))
	}
	if e.Event.SecondLine != "" {
		t.add(span{}, plain(e.Event.SecondLine), faint("(ACPI buttons send both)"))
	}
	if len(e.Event.Fields) > 0 {
		t.add(bold("Fields"), plain(describeFields(e.Event.Fields)))
	}
	for i := range e.Related {
		t.add(bold("Also"), plain(e.Related[i].label()), faint("("+e.Related[i].When+")"))
	}
	t.add(bold("State"), plain(describeState(e.State)))
	t.flush(p)
}

func (p *printer) runningRule(r *explainedRule) {
	p.paragraph("  ", green(r.Name), faint(fmt.Sprintf("(%s)", r.Position)))
	for _, command := range r.Commands {
		p.line(plain("    "), bold(command))
	}
	if notes := r.notes(); len(notes) > 0 {
		p.paragraph("    ", plain("("+strings.Join(notes, ", ")+")"))
	}
}

func (p *printer) section(title string, t *table) {
	if len(t.rows) > 0 {
		p.heading(title)
		t.flush(p)
	}
}
