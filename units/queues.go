package units

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
)

var (
	errAtLimit        = errors.New("the rule already runs as often as its limit allows")
	errEarlierRunning = errors.New("earlier tasks are not done")
)

// queues are the two priority queues. Every high task is tried in order; normal
// ones start only while no high one waits, and never pass their head.
type queues struct {
	s            *Scheduler
	high, normal backlog
	running      []*Task
	// starting is the task whose start is awaited before the next is tried.
	starting *Task
	pumping  bool

	stopped    bool
	terminated bool
	// savedCode is the code of the last enqueuing, start or completion.
	savedCode int
	// scheduling is what SetScheduling last set.
	scheduling *task.Scheduling
}

func (q *queues) idle() bool { return q.high.len()+q.normal.len()+len(q.running) == 0 }

func (q *queues) add(t *Task) {
	options := t.plan().Queue
	if q.stopped && !options.Always {
		q.savedCode = 1
		q.s.Log.Error("a task cannot enter the stopped queues", "rule", t.Rule.Name)
		q.s.End(t, report.Dropped, "the queues are stopped")
		return
	}
	q.savedCode = 0
	q.s.Counters.Queued++
	line := &q.normal
	sentHigh := t.Event().Fields[event.FieldPriority] == event.PriorityHigh
	if options.Priority == task.High || (options.Priority == task.AsSent && sentHigh) {
		line = &q.high
	}
	q.s.push(line, t, options.First)
}

// pump starts tasks until one must be waited for. A step may cause an event
// whose tasks arrive while it runs.
func (q *queues) pump() {
	if q.pumping {
		return
	}
	q.pumping = true
	for t := q.next(); t != nil; t = q.next() {
		if err := q.obstacle(t); err != nil {
			q.retryLater(t, err)
			continue
		}
		q.starting = t
		q.s.begin(t, func(err error) bool { return q.started(t, err) })
	}
	q.pumping = false
}

func (q *queues) next() *Task {
	if q.starting != nil || q.s.halted {
		return nil
	}
	candidates := q.high.tasks
	if len(candidates) == 0 {
		candidates = q.normal.tasks[:min(1, q.normal.len())]
	}
	for _, t := range candidates {
		// A task that only waits for others need not sit out its back-off.
		if t.retry == nil || (t.awaitsEarlier() && q.obstacle(t) == nil) {
			return t
		}
	}
	return nil
}

func (t *Task) awaitsEarlier() bool {
	steps := t.plan().Steps
	return len(steps) > 0 && steps[0].Op == task.AwaitEarlier
}

// obstacle says why a task cannot start now.
func (q *queues) obstacle(t *Task) error {
	sameRule := 0
	for _, other := range q.running {
		if other.Rule.ID() == t.Rule.ID() {
			sameRule++
		}
	}
	limit := t.plan().Queue.Limit
	if limit == 0 {
		limit = maxBulkRunning
	}
	if sameRule >= limit {
		return errAtLimit
	}
	// Earlier normal tasks that still wait are held back by this one, so
	// waiting for them would never end.
	earlier := func(other *Task) bool { return other.number < t.number }
	if t.awaitsEarlier() && (slices.ContainsFunc(q.running, earlier) || slices.ContainsFunc(q.high.tasks, earlier)) {
		return errEarlierRunning
	}
	return nil
}

func (q *queues) started(t *Task, err error) (takenBack bool) {
	q.starting = nil
	if err != nil && !errors.Is(err, ErrUncertain) {
		q.s.release(t)
		q.retryLater(t, err)
		q.pump()
		return true
	}
	t.retry.Stop()
	t.waitingIn.remove(t)
	q.running = append(q.running, t)
	if t.run.process != nil {
		q.savedCode = 0
		q.pump()
	}
	return false
}

// retryLater waits 1 s after the first failure to start, 2 s after the second,
// and so on.
func (q *queues) retryLater(t *Task, cause error) {
	t.attempts++
	t.Result, t.Reason = report.Waiting, cause.Error()
	if !errors.Is(cause, errEarlierRunning) {
		q.savedCode = 1
	}
	if t.attempts == t.plan().Queue.Attempts {
		q.s.End(t, report.Failed, fmt.Sprintf("it did not start in %d attempts: %v", t.attempts, cause))
		return
	}
	t.retry = q.s.Loop.After(time.Duration(t.attempts)*time.Second, func() {
		t.retry = nil
		q.pump()
	})
}

// complete notes the end of a task, which may not be one of the queues'.
func (q *queues) complete(t *Task) {
	i := slices.Index(q.running, t)
	if i < 0 {
		return
	}
	q.running = slices.Delete(q.running, i, i+1)
	switch {
	case t.Status != nil:
		q.savedCode = *t.Status
	case t.run.failure != "":
		q.savedCode = 1
	default:
		q.savedCode = 0
	}
}
