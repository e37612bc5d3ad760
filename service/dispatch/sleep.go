package dispatch

import (
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/rules"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// Sleep returns the tracker of sleeps, which belongs to the loop.
func (d *Dispatcher) Sleep() *sleep.Tracker { return d.sleep }

// SleepAnnounced is called when logind announces a sleep, or its end.
func (d *Dispatcher) SleepAnnounced(entering bool) {
	if entering {
		d.sleep.Announced()
	} else {
		d.sleep.End()
	}
}

// AskSleep fires sleep.request, and calls answer once.
func (d *Dispatcher) AskSleep(answer func(allowed bool, reason string)) { d.sleep.Request(answer) }

// A savedWake lets the next daemon tell what a wake-up has caused, such as a press. Each time is an uptime, or 0.
type savedWake struct{ Woke, SleepEnded, PressWindowEnds time.Duration }

func (d *Dispatcher) saveWake() savedWake {
	uptimeOf := func(at time.Time) time.Duration {
		if at.IsZero() {
			return 0
		}
		return max(at.Sub(d.boot), 1)
	}
	return savedWake{uptimeOf(d.woke), uptimeOf(d.sleepEnded), uptimeOf(d.sleep.PressWindowEnds())}
}

func (d *Dispatcher) restoreWake(saved savedWake) {
	timeOf := func(uptime time.Duration) time.Time {
		if uptime == 0 {
			return time.Time{}
		}
		return d.boot.Add(uptime)
	}
	d.woke, d.sleepEnded = timeOf(saved.Woke), timeOf(saved.SleepEnded)
	d.sleep.RestorePressWindow(timeOf(saved.PressWindowEnds))
}

// sleepDaemon is the dispatcher as the tracker of sleeps sees it.
type sleepDaemon struct {
	Host
	d *Dispatcher
}

func (s sleepDaemon) Sequence() uint64     { return s.d.sequence }
func (s sleepDaemon) State() machine.State { return s.d.published }

// Dispatch ends the injected states at a wake-up, so that a made-up closed lid causes no second sleep.
func (s sleepDaemon) Dispatch(ev *event.Event) []*units.Task {
	if ev.Name == event.SleepResume {
		for _, back := range s.d.tracker.UndoInjections() {
			s.d.Handle(back)
		}
	}
	return s.d.dispatch(ev)
}

func (s sleepDaemon) RunOtherRules(ev *event.Event, asked []rules.ID) (tasks []*units.Task) {
	for _, match := range s.d.rules.Match(ev) {
		if !slices.Contains(asked, match.Rule.ID()) {
			tasks = append(tasks, units.NewTask(match))
		}
	}
	if len(tasks) > 0 {
		s.d.stamp(ev)
		s.d.record(entry{event: ev, note: "waiting since before the restart", tasks: tasks})
		s.d.start(s.d.admit(tasks, nil))
	}
	return tasks
}

func (s sleepDaemon) DoubtSupplies() {
	s.d.woke = s.d.loop.Now()
	s.d.saveStatesSoon()
	if reading := &s.d.reading; s.d.tracker.HasSupplies() {
		reading.limit.Stop()
		reading.limit = nil
	}
	s.d.doubtSupplies()
}

func (s sleepDaemon) AfterReading(f func(replaced bool)) {
	if s.d.reading.doubted {
		s.d.reading.callbacks = append(s.d.reading.callbacks, f)
	} else {
		f(!s.d.reading.overdue)
	}
}
