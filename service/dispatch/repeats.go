package dispatch

import (
	"fmt"
	"slices"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// skipRepeats ends the tasks for a released key's auto-repeats that have not begun.
func (d *Dispatcher) skipRepeats(release *event.Event) {
	isRepeat := func(t *units.Task) bool {
		ev := t.Event()
		// Under these two, the newest task stands for the press as well.
		standsForPress := t.Rule.Debounce > 0 || t.Rule.Plan.Busy == task.BusyReplace
		return ev.Stroke == event.Repeated && ev.Name == release.Name && ev.Node == release.Node && !standsForPress
	}
	late := slices.DeleteFunc(d.Scheduler.Queued(), func(t *units.Task) bool { return !isRepeat(t) })
	for _, waiting := range d.deferrals(func(waiting *deferral) bool { return isRepeat(waiting.task) }) {
		d.forget(waiting)
		late = append(late, waiting.task)
	}
	counts := map[string]int{}
	for _, t := range late {
		counts[t.Rule.Name]++
	}
	// Newest first, or the end of one would start the next.
	for _, t := range slices.Backward(late) {
		d.Scheduler.End(t, report.Skipped, fmt.Sprintf("the key was released; auto-repeats skipped: %d", counts[t.Rule.Name]))
	}
}
