package units

import (
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/rules"
	"acpid-ng/units/internal/queues"
)

// A Task is one rule's answer to one event. It belongs to the loop.
type Task struct {
	rules.Match
	Result report.Result
	// Reason explains any result but running and succeeded.
	Reason string
	// Unit, Job and Status are those of the first step that failed, or else of the
	// last that had one.
	Unit     string
	Job      string
	Status   *int
	Duration time.Duration

	number    uint64 // counts submissions, in order
	mergeKey  MergeKey
	submitted time.Time
	started   time.Time
	waitingIn *backlog
	// unstarted counts the steps that certainly did not start.
	unstarted int
	// A task has a lane while it runs there, or else an entry in pwraction's queues.
	lane  *lane
	entry *queues.Entry
	run   *run
	// slow is set by slowTimer, once the task has been in its lane for long.
	slow      bool
	slowTimer *loop.Timer
}

// run is the part of a task that exists only while it is under way.
type run struct {
	token string
	step  int
	// place is set from just before the step is sent, and process once it has started.
	place   *Place
	process Process
	// standIn is set if the step is all that is known of an earlier daemon's task.
	standIn bool
	// stop ends the present step, with errReplaced or errTimeout as the cause. It is nil before the first.
	stop    Stop
	timeout *loop.Timer
	// replaced also ends the steps that follow.
	replaced bool
	// failure describes the first step that failed, and failedUnit is its unit.
	failure, failedUnit string
	// starting is set until it is known whether the first step started.
	starting bool
	// blockLogged is set once the log has said that it holds others back.
	blockLogged bool
}

func (r *run) replace() {
	r.replaced = true
	if r.stop != nil {
		r.stop(errReplaced)
	}
}

// NewTask returns a task that has not been submitted.
func NewTask(match rules.Match) *Task { return &Task{Match: match, Result: report.Waiting} }

// Event returns the event that caused the task.
func (t *Task) Event() *event.Event { return t.Reading.Event }

// StepsLeft counts the steps that have not been started.
func (t *Task) StepsLeft() int {
	left := len(t.plan().Steps)
	if t.run != nil {
		if left -= t.run.step; t.run.process != nil {
			left--
		}
	}
	return left
}

// Begun reports whether a step has started, or may have.
func (t *Task) Begun() bool {
	return t.run != nil && (t.run.step > 0 || t.run.place != nil || t.run.process != nil)
}

// NeverStarted reports whether the task failed because none of its steps could be started.
func (t *Task) NeverStarted() bool { return t.unstarted > 0 && t.unstarted == len(t.plan().Steps) }

// LacksProgram reports whether the task failed because a program is missing or cannot be run.
func (t *Task) LacksProgram() bool {
	return t.Result == report.Failed && t.Status != nil && (*t.Status == StatusCannotRun || *t.Status == StatusNotFound)
}

func (t *Task) plan() *task.Plan { return &t.Rule.Plan }

// mayStayOpen reports whether the lane goes on beside a slow task, since that may be a program that
// stays open. inSession is set in a user's daemon.
func (t *Task) mayStayOpen(inSession bool) bool {
	plan := t.plan()
	// Such a lane has only the action and its undoing, which must not overlap. But a unit's start is ended by its stop.
	if while := t.Rule.While; while != nil && while.Undo != nil {
		return plan.Steps[0].Op == task.StartUnit
	}
	return inSession || plan.User != "" || plan.Busy == task.BusySkip || plan.Busy == task.BusyReplace
}

// urgent reports whether slow tasks give way to t, because a sleep or a flat battery would not wait.
func (t *Task) urgent() bool {
	name := t.Event().Name
	return name == event.SleepPrepare || name == event.SleepRequest || name == event.BatteryBelow
}

// sameCrossing reports whether two tasks are for one threshold. They keep their order, as one may save and the next power off.
func sameCrossing(a, b *Task) bool {
	threshold := a.Event().Fields[event.FieldThreshold]
	return a.Event().Name == event.BatteryBelow && b.Event().Name == event.BatteryBelow && threshold == b.Event().Fields[event.FieldThreshold]
}

// A ruleDevice is one rule's work for one device.
type ruleDevice struct {
	rule   rules.ID
	device string
	// These tell apart what shares a lane, such as the partitions of a disk.
	sysfs, name, busID string
}

func (t *Task) ruleDevice() ruleDevice {
	ev := t.Event()
	return ruleDevice{t.Rule.ID(), ev.Device, ev.Fields[event.FieldSysfs], ev.Fields[event.FieldName], ev.Fields[event.FieldBusID]}
}

// A MergeKey is equal for tasks that may merge. It is a hash, since a flood compares it often.
type MergeKey uint64

var mergeSeed = maphash.MakeSeed()

// MergeKey stands for the rule, the device and the event's line, or all its fields if it has none.
// The fields beside a line only repeat it or give the battery's level, of which the newest is best.
func (t *Task) MergeKey() MergeKey {
	if t.mergeKey != 0 {
		return t.mergeKey
	}
	ev := t.Event()
	text := ev.Line
	if text == "" {
		text = fmt.Sprintf("%q", ev.Fields)
	}
	t.mergeKey = MergeKey(maphash.Comparable(mergeSeed, struct {
		ruleDevice
		event   event.Name
		text    string
		wording int
		// A press must not give way to an auto-repeat, which may yet be skipped.
		stroke event.Stroke
	}{t.ruleDevice(), ev.Name, text, t.Reading.Index, ev.Stroke}))
	return t.mergeKey
}

// bulk marks the tasks of events that can come in storms. Only so many of them
// run or wait at once, so that they never crowd out a power event.
func (t *Task) bulk() bool { return t.Event().Name.Traffic() != event.PowerTraffic }

// job prepares a step for a runner.
func (t *Task) job(step *task.Step, id string) *Job {
	ev, plan := t.Event(), t.plan()
	command := step.Command.Expand(t.Reading.Value)
	job := &Job{
		Rule: t.Rule.Name, Event: string(ev.Name.Public()), ID: id, Secret: t.Rule.Secret,
		Unit: step.Unit, Script: command.Script,
		User: plan.User, Properties: plan.Properties, Scheduling: plan.Scheduling,
		Timeout: plan.Timeout, Bulk: t.bulk(), Replaceable: plan.Busy == task.BusyReplace, Addressable: plan.Mailbox != nil,
	}
	env := []string{"ACPID_EVENT=" + string(ev.Name), "ACPID_DEVICE=" + ev.Device, "ACPID_LINE=" + ev.Line, task.RuleVariable + "=" + t.Rule.Name}
	for _, key := range slices.Sorted(maps.Keys(ev.Fields)) {
		env = append(env, "ACPID_FIELD_"+strings.ToUpper(key)+"="+ev.Fields[key])
	}
	if ev.Origin == event.Injected {
		env = append(env, "ACPID_INJECTED=1")
	}
	job.Env = slices.Concat(env, plan.Env, command.Env)
	for _, arg := range step.Args {
		if arg.Var != "" {
			arg.Text = t.Reading.Value(arg.Var)
		}
		job.Args = append(job.Args, arg.Text)
	}
	// No process can be given a NUL.
	for _, list := range [][]string{job.Env, job.Args} {
		for i := range list {
			list[i] = strings.ReplaceAll(list[i], "\x00", "")
		}
	}
	return job
}
