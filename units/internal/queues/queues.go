// Package queues runs pwraction's tasks: it has their two priority queues,
// their built-in commands and their mailboxes. Unless a method says otherwise,
// it runs on the loop.
package queues

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
)

// defaultLimit bounds the simultaneous runs of a rule that sets no limit.
const defaultLimit = 256

var (
	errAtLimit        = errors.New("the rule already runs as often as its limit allows")
	errEarlierRunning = errors.New("earlier tasks are not done")
)

// A Scheduler carries out what the queues decide. T is its type for a task.
type Scheduler[T any] interface {
	Entry(T) *Entry
	// Begin runs the task. The scheduler answers with Started or NotStarted.
	Begin(T)
	// Postpone records why the task still waits.
	Postpone(t T, reason string)
	End(t T, result report.Result, reason string)
	Halted() bool
	Emit(*event.Event)
	Exit(status int)
}

// A Backlog holds the waiting tasks of one queue. It ends some when it is
// full, and a task that ends leaves it.
type Backlog[T any] interface {
	Push(t T, front bool)
	Tasks() []T
}

// An Entry is the queues' record of a task.
type Entry struct {
	rules.Match
	// Number is greater for a task that was submitted later.
	Number uint64

	// attempts counts failed starts. retry is set until the next is due.
	attempts int
	retry    *loop.Timer
	mailbox  *mailbox
	process  Process
}

// Queues are the two priority queues. Every high task is tried in order. Normal
// ones start only while no high one waits, and strictly in order.
type Queues[T any] struct {
	Scheduler    Scheduler[T]
	System       System
	High, Normal Backlog[T]
	Loop         *loop.Loop
	Log          *slog.Logger
	// Dir holds the mailboxes. If it is empty, there are none.
	Dir string

	// running has the tasks that have begun. While the last is starting, no other is tried.
	running   []*Entry
	starting  bool
	advancing bool
	// signal is the last daemon.signal event that had a task queued.
	signal *event.Event

	stopped, terminated bool
	// savedCode is the code of the last enqueuing, start or completion.
	savedCode int
	// scheduling is what SetScheduling last set.
	scheduling *task.Scheduling
}

// Idle reports whether nothing waits or runs.
func (q *Queues[T]) Idle() bool { return len(q.High.Tasks())+len(q.Normal.Tasks())+len(q.running) == 0 }

// QueuedFor reports whether the newest daemon.signal event had a task queued.
func (q *Queues[T]) QueuedFor(signal *event.Event) bool { return q.signal == signal }

// Add queues a task, or drops it if the queues are stopped. It starts nothing.
func (q *Queues[T]) Add(t T) (queued bool) {
	e := q.Scheduler.Entry(t)
	options, ev := e.Rule.Plan.Queue, e.Reading.Event
	if q.stopped && !options.Always {
		q.savedCode = 1
		q.Log.Error("a task cannot enter the stopped queues", "rule", e.Rule.Name)
		q.Scheduler.End(t, report.Dropped, "the queues are stopped")
		return false
	}
	q.savedCode = 0
	if ev.Name == event.DaemonSignal {
		q.signal = ev
	}
	sentHigh := ev.Fields[event.FieldPriority] == event.PriorityHigh
	if options.Priority == task.High || (options.Priority == task.AsSent && sentHigh) {
		q.High.Push(t, options.First)
	} else {
		q.Normal.Push(t, options.First)
	}
	return true
}

// Advance starts tasks until one must be waited for. A call from within one of
// their steps does nothing, as the outer call goes on.
func (q *Queues[T]) Advance() {
	if q.advancing {
		return
	}
	q.advancing = true
	for !q.starting && !q.Scheduler.Halted() {
		candidates := q.High.Tasks()
		if normal := q.Normal.Tasks(); len(candidates) == 0 && len(normal) > 0 {
			candidates = normal[:1]
		}
		i := slices.IndexFunc(candidates, q.due)
		if i < 0 {
			break
		}
		t, e := candidates[i], q.Scheduler.Entry(candidates[i])
		if err := q.obstacle(e); err != nil {
			q.retryLater(t, err)
		} else {
			q.starting, q.running = true, append(q.running, e)
			q.Scheduler.Begin(t)
		}
	}
	q.advancing = false
}

// due reports whether to try a task now. One that only waits for earlier tasks
// is due as soon as they are done.
func (q *Queues[T]) due(t T) bool {
	e := q.Scheduler.Entry(t)
	return e.retry == nil || (e.awaitsEarlier() && q.obstacle(e) == nil)
}

func (e *Entry) awaitsEarlier() bool {
	steps := e.Rule.Plan.Steps
	return len(steps) > 0 && steps[0].Op == task.AwaitEarlier
}

// obstacle says why a task cannot start now.
func (q *Queues[T]) obstacle(e *Entry) error {
	sameRule := 0
	for _, other := range q.running {
		if other.Rule.ID() == e.Rule.ID() {
			sameRule++
		}
	}
	if sameRule >= cmp.Or(e.Rule.Plan.Queue.Limit, defaultLimit) {
		return errAtLimit
	}
	// Earlier normal tasks that still wait are held back by this one, so
	// waiting for them would never end.
	earlier := func(other *Entry) bool { return other.Number < e.Number }
	earlierTask := func(other T) bool { return earlier(q.Scheduler.Entry(other)) }
	if e.awaitsEarlier() && (slices.ContainsFunc(q.running, earlier) || slices.ContainsFunc(q.High.Tasks(), earlierTask)) {
		return errEarlierRunning
	}
	return nil
}

// Started follows Begin, once the task has left its backlog. The process is nil
// for a built-in command, and for a start that is uncertain.
func (q *Queues[T]) Started(e *Entry, process Process) {
	q.starting, e.process = false, process
	e.Cancel()
	if process != nil {
		q.savedCode = 0
		q.Advance()
	}
}

// NotStarted keeps a task in its queue for another attempt, if it has one left.
func (q *Queues[T]) NotStarted(t T, cause error) {
	q.starting = false
	q.retryLater(t, cause)
	q.Advance()
}

// retryLater waits 1 s after the first failure to start, 2 s after the second,
// and so on.
func (q *Queues[T]) retryLater(t T, cause error) {
	e := q.Scheduler.Entry(t)
	e.attempts++
	q.Scheduler.Postpone(t, cause.Error())
	if !errors.Is(cause, errEarlierRunning) {
		q.savedCode = 1
	}
	if e.attempts == e.Rule.Plan.Queue.Attempts {
		q.Scheduler.End(t, report.Failed, fmt.Sprintf("it did not start in %d attempts: %v", e.attempts, cause))
		return
	}
	e.retry = q.Loop.After(time.Duration(e.attempts)*time.Second, func() {
		e.retry = nil
		q.Advance()
	})
}

// Cancel stops the wait for the task's next attempt.
func (e *Entry) Cancel() { e.retry.Stop() }

// Release undoes Begin or Adopt, and saves the code with which the task ended.
func (q *Queues[T]) Release(e *Entry, code int) {
	e.closeMailbox()
	q.running = slices.DeleteFunc(q.running, func(other *Entry) bool { return other == e })
	q.savedCode = code
}

// Adopt counts a task that an earlier daemon started, and reopens its mailbox.
// The process is nil if it has ended.
func (q *Queues[T]) Adopt(e *Entry, token string, process Process) {
	e.process = process
	q.running = append(q.running, e)
	if _, err := q.Prepare(e, token); err != nil {
		q.Log.Warn("a task gets no more messages", "rule", e.Rule.Name, "error", err)
	}
}
