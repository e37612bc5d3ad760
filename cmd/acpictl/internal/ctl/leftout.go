package ctl

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/service/timeline/related"
)

const realBattery = "inject does not change the battery's level or status"

// warnOfRulesLeftOut names the rules that explain lists for ev and that its injection has not
// run, each with the cause and another way to try it.
func (a *app) warnOfRulesLeftOut(ctx context.Context, ev *event.Event, outcomes []report.Outcome) {
	status, err := ask(ctx, &a.daemon, callTimeout, (*dbus.Client).Status)
	if err != nil {
		a.err.warnings("cannot tell which rules were left out: " + err.Error())
		return
	}
	e := explain(&related.Question{Event: ev, ExactLine: true, Rules: a.rules.Load(nil), State: status.State.Following(ev)})
	states, results := map[string]report.StateRule{}, map[string]report.Result{}
	for _, s := range status.StateRules {
		states[s.Name] = s
	}
	for _, o := range outcomes {
		results[o.Rule] = o.Result
	}
	for _, r := range e.Rules {
		state, isStateRule := states[r.Name]
		switch result := results[r.Name]; {
		case isStateRule:
			a.warnOfStateLeftOut(ev.Name, &r, state.Unmet)
		case r.Runs && result == "" && len(r.For) > 0:
			a.err.warnings(fmt.Sprintf("rule %s runs for %s, and inject sends only the event that it is given; inject that one to try it",
				r.Name, strings.Join(r.For, " and ")))
		case r.Runs && result == report.Skipped && ev.Name.OfSupplies():
			a.err.warnings(fmt.Sprintf("rule %s was skipped, as %s; 'acpictl explain' shows its command for a real %s", r.Name, realBattery, ev.Name))
		}
	}
}

// warnOfStateLeftOut takes a while= rule, and those of its conditions that the daemon finds unmet.
func (a *app) warnOfStateLeftOut(name event.Name, r *explainedRule, unmet []machine.Condition) {
	mayBegin := slices.ContainsFunc(r.Holds, func(c machine.Condition) bool { return c.MayFollow(name) })
	switch {
	case r.Undoes && len(unmet) == 0:
		a.err.warnings(fmt.Sprintf("rule %s has not ended, as %s; 'acpictl explain' shows its undo= for a real %s", r.Name, realBattery, name))
	case !mayBegin || len(unmet) == 0:
	case slices.ContainsFunc(unmet, func(c machine.Condition) bool { return slices.Contains(r.Holds, c) }):
		a.err.warnings(fmt.Sprintf("rule %s has not begun: it needs %s, and %s; to see its command, run: acpictl explain --assume '%s'",
			r.Name, machine.Join(unmet), realBattery, machine.Join(slices.Concat(r.Holds, r.Unmet))))
	default:
		a.err.warnings(fmt.Sprintf("rule %s has not begun: it also needs %s", r.Name, machine.Join(unmet)))
	}
}
