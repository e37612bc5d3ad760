package service

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
	"acpid-ng/internal/version"
	"acpid-ng/rules"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/rundir"
	"acpid-ng/units"
)

// api is the daemon as the bus sees it. Its methods run off the loop, and keep
// their visits to it short.
type api struct{ *daemon }

// askLoop is loop.Ask, and has the call's garbage released later.
func askLoop[T any](ctx context.Context, a api, f func() T) (T, error) {
	return loop.Ask(ctx, a.loop, func() T {
		a.memory.noteWork(a.loop)
		return f()
	})
}

func (a api) Status(ctx context.Context, privileged bool) (report.Status, error) {
	var set *rules.Set
	var needs dispatch.Needs
	var full bool
	status, err := askLoop(ctx, a, func() report.Status {
		set, needs = a.dispatcher.Rules()
		a.checkRoom()
		full = a.room.full
		return a.snapshot(privileged)
	})
	if err != nil {
		return status, err
	}
	status.Sources, status.Locks = append(status.Sources, a.bus.Health()), a.logind.Locks()
	if a.system != nil {
		status.Warnings = append(status.Warnings, a.system.warnings()...)
	}
	if a.system != nil || full {
		// Why such a lock is not held is told above, or by the sources' health.
		needs.Contested = maps.Clone(needs.Contested)
		maps.DeleteFunc(needs.Contested, func(claim rules.Claim, _ string) bool { return slices.Contains(needs.Claims, claim) })
	}
	ofRules := a.conflicts(ctx, needs.Contested)
	if input := a.feeds.input; input != nil {
		ofRules = append(ofRules, input.Warnings()...)
	}
	status.Warnings = append(status.Warnings, wordWarnings(ofRules, set, privileged)...)
	if needs.Events[event.SleepRequest] {
		if obstacle := a.sleepRequestObstacle(); obstacle != "" {
			status.Warnings = append(status.Warnings, "rules for sleep.request are not asked before a sleep: "+obstacle)
		}
	}
	return status, nil
}

// wordWarnings gives an unprivileged caller only the name of a secret rule.
func wordWarnings(warnings []source.RuleWarning, set *rules.Set, privileged bool) (texts []string) {
	for _, warning := range warnings {
		text := warning.Text
		if !privileged && set.IsSecret(warning.Rule) {
			text = "rule " + warning.Rule + " has a warning, but the rule is secret; acpictl status as root shows it"
		}
		if !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}

// stateRules runs on the loop.
func (a api) stateRules(privileged bool) []report.StateRule {
	states := a.dispatcher.StateRules()
	if !privileged {
		for i := range states {
			states[i] = states[i].Public()
		}
	}
	return states
}

func (a api) snapshot(privileged bool) report.Status {
	set, _ := a.dispatcher.Rules()
	tasks := a.dispatcher.Scheduler.Counters
	status := report.Status{
		Version: version.Version, PID: os.Getpid(), Started: a.started, Runner: a.runner.name(),
		Rules: set.Len(), State: a.dispatcher.State(), StateRules: a.stateRules(privileged),
		Counters: report.Counters{
			ActionsStarted: tasks.Started, ActionsFailed: tasks.Failed, ActionsMerged: tasks.Merged, ActionsDropped: tasks.Dropped,
			SignalsDropped: a.bus.Dropped(), LogLinesDropped: a.Log.Dropped(), Reloads: a.reloads,
		},
	}
	status.Running, status.Waiting = a.dispatcher.Load()
	status.Counters.Events, status.Counters.EventsDiscarded = a.dispatcher.Counts()
	status.Counters.HistoryDropped = a.dispatcher.HistoryDropped()
	if a.hub != nil {
		status.Clients, status.Counters.ClientsDropped, status.Counters.ClientsRefused = a.hub.Stats()
	}
	a.health.describe(&status)
	if a.room.full {
		status.Warnings = append(status.Warnings, a.fullWarning())
	}
	if a.socketWarning != "" {
		status.Warnings = append(status.Warnings, a.socketWarning)
	}
	if len(set.Problems) > 0 {
		status.Warnings = append(status.Warnings, "the rule files have "+count(len(set.Problems), "problem")+"; see "+a.checkCommand())
	}
	for _, rule := range a.dispatcher.Sleep().LackPrograms(set) {
		status.Warnings = append(status.Warnings, "rule "+rule+" could not decide about the last sleep, since its program is missing or cannot be run; see acpictl history")
	}
	for _, rule := range a.dispatcher.Scheduler.Blockers() {
		status.Warnings = append(status.Warnings, fmt.Sprintf("an action of rule %s has held others back for over %v; %s", rule, units.BlockLimit, units.BlockCure))
	}
	if a.dispatcher.Locked() {
		status.Warnings = append(status.Warnings, "all events are discarded while the lock file "+a.LockFile+" exists")
	}
	return status
}

// sleepRequestObstacle says what keeps the sleep unit from asking this daemon, if anything does.
func (a api) sleepRequestObstacle() string {
	const unit = "acpid-sleep-request.service"
	if a.dir.Path != rundir.System || a.Bus == dbus.Session {
		return unit + " asks only the daemon that has the default socket and the system bus"
	}
	// The files tell under either runner. They are in systemd's order, and an empty one is a mask.
	for _, root := range []string{"/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib"} {
		if info, err := os.Stat(root + "/systemd/system/" + unit); err == nil {
			if info.Size() == 0 {
				return unit + " is masked"
			}
			return ""
		}
	}
	return unit + " is not installed"
}

// conflicts warns of each key or lid on which both a rule and logind act.
func (a api) conflicts(ctx context.Context, contested map[rules.Claim]string) (warnings []source.RuleWarning) {
	if len(contested) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, busPatience)
	defer cancel()
	// Without logind there is no conflict.
	handled, _ := a.logind.Handled(ctx)
	for _, claim := range slices.Sorted(maps.Keys(contested)) {
		if action, too := handled[claim]; too {
			text := fmt.Sprintf("logind also acts (%s: %s) on what rule %s matches; add exclusive=yes to the rule, or have logind.conf ignore it",
				claim, action, contested[claim])
			warnings = append(warnings, source.RuleWarning{Rule: contested[claim], Text: text})
		}
	}
	return warnings
}

func (a api) Rules(ctx context.Context, privileged bool) ([]report.Rule, error) {
	var states []report.StateRule
	set, err := askLoop(ctx, a, func() *rules.Set {
		set, _ := a.dispatcher.Rules()
		states = a.stateRules(privileged)
		return set
	})
	if err != nil {
		return nil, err
	}
	describe := report.DescribePublicRule
	if privileged {
		describe = report.DescribeRule
	}
	described := make([]report.Rule, 0, set.Len())
	for language, rule := range set.All() {
		r := describe(language, rule)
		if rule.While != nil {
			r.While, states = &states[0], states[1:]
		}
		described = append(described, r)
	}
	return described, nil
}

func (a api) History(ctx context.Context, privileged bool) ([]report.Record, error) {
	records, err := askLoop(ctx, a, a.dispatcher.History)
	if err != nil {
		return nil, err
	}
	return records(privileged), nil
}

func (a api) Switches(ctx context.Context) ([]*event.Event, error) {
	return askLoop(ctx, a, a.dispatcher.Switches)
}

func (a api) Reload(ctx context.Context) (report.Reload, error) { return a.reload(ctx), nil }

func (a api) Inject(ctx context.Context, text string, fields event.Fields) (uint64, error) {
	ev, err := event.Parse(text, fields)
	if err != nil {
		return 0, err
	}
	ev.Origin = event.Injected
	return askLoop(ctx, a, func() uint64 {
		a.dispatcher.Handle(ev)
		return ev.Sequence
	})
}

func (a api) Deliver(ctx context.Context, address, text string) (int, error) {
	return a.dispatcher.Scheduler.Deliver(ctx, address, text)
}

func (a api) WatchDevices(on bool) { a.feeds.update(func() { a.feeds.watched = on }) }
