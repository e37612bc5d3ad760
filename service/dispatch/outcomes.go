package dispatch

import (
	"context"
	"log/slog"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/units"
)

// observer is the dispatcher as the scheduler sees it.
type observer struct{ d *Dispatcher }

func (o observer) Emit(ev *event.Event)   { o.d.Handle(ev) }
func (o observer) Exit(status int)        { o.d.host.Exit(status) }
func (o observer) Began(t *units.Task)    { o.d.stateTaskBegan(t) }
func (o observer) Rejected(t *units.Task) { o.d.sleep.Rejected(t) }

func (o observer) Finished(t *units.Task) {
	d := o.d
	d.sleep.Finished(t)
	d.stateTaskEnded(t)
	d.logOutcome(t)
	if d.bus.Watched() {
		sequence := t.Event().Sequence
		d.announce(t.Event(), report.Activity{Sequence: sequence, Outcome: new(outcome(t, false))},
			report.Activity{Sequence: sequence, Outcome: new(outcome(t, true))})
	}
	d.wakeWaiters()
}

func (d *Dispatcher) logOutcome(t *units.Task) {
	level := slog.LevelInfo
	switch t.Result {
	case report.Failed, report.TimedOut:
		level = slog.LevelWarn
	case report.Merged, report.Dropped:
		// These come in floods. The log has said so once.
		level = slog.LevelDebug
	case report.Skipped:
		if !d.logEvents {
			level = slog.LevelDebug
		}
	default:
	}
	if !d.log.Enabled(context.Background(), level) {
		return
	}
	o := outcome(t, false)
	attrs := []slog.Attr{slog.String("rule", o.Rule), slog.String("event", string(t.Event().Name.Public())), slog.String("result", string(o.Result))}
	if o.ExitStatus != nil {
		attrs = append(attrs, slog.Int("exit_status", *o.ExitStatus))
	}
	if o.DurationUsec > 0 {
		attrs = append(attrs, slog.Int64("duration_usec", o.DurationUsec))
	}
	if o.Reason != "" {
		attrs = append(attrs, slog.String("reason", o.Reason))
	}
	if o.Unit != "" {
		attrs = append(attrs, slog.String("unit", o.Unit))
	}
	d.log.LogAttrs(context.Background(), level, "action ended", attrs...)
}

func (d *Dispatcher) logEvent(e entry) {
	record := e.record(true)
	attrs := []slog.Attr{slog.String("event", string(record.Name.Public())), slog.String("device", record.Device), slog.String("line", record.Line)}
	if record.Injected {
		attrs = append(attrs, slog.Bool("injected", true))
	}
	if record.Note != "" {
		attrs = append(attrs, slog.String("note", record.Note))
	}
	d.log.LogAttrs(context.Background(), slog.LevelInfo, "event received", attrs...)
	for i, matched := range record.Outcomes {
		if e.tasks[i].Rule.Secret {
			d.log.Info("rule matched", "rule", matched.Rule)
			continue
		}
		for _, command := range matched.Commands {
			d.log.Info("rule matched", "rule", matched.Rule, "command", command)
		}
	}
}

type waiter struct {
	ready func() bool
	then  func()
}

// When calls then as soon as ready holds, which it tests whenever a task ends.
func (d *Dispatcher) When(ready func() bool, then func()) {
	d.waiters = append(d.waiters, waiter{ready, then})
	d.wakeWaiters()
}

func (d *Dispatcher) wakeWaiters() {
	for {
		i := slices.IndexFunc(d.waiters, func(w waiter) bool { return w.ready() })
		if i < 0 {
			return
		}
		then := d.waiters[i].then
		d.waiters = slices.Delete(d.waiters, i, i+1)
		then()
	}
}

// Load counts the tasks that are not over. Delayed ones count as waiting, and so do held events.
func (d *Dispatcher) Load() (running, waiting int) {
	running, waiting = d.Scheduler.Load()
	waiting += len(d.reading.events)
	for _, ofRule := range d.deferred {
		waiting += len(ofRule)
	}
	for _, s := range d.stateRules {
		if s.next != nil {
			waiting++
		}
	}
	return running, waiting
}
