package units

import (
	"context"
	"fmt"
	"log/slog"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
	"acpid-ng/internal/task"
	"acpid-ng/internal/text/shell"
	"acpid-ng/rules"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A timedRunner runs every job for the same time. The script "false" fails.
type timedRunner time.Duration

func (r timedRunner) Start(_ context.Context, job *Job) (Process, error) {
	return timedProcess{job, time.Duration(r)}, nil
}

type timedProcess struct {
	job   *Job
	takes time.Duration
}

func (p timedProcess) Unit() string                         { return p.job.Script + ".service" }
func (timedProcess) PID(context.Context) int                { return 0 }
func (timedProcess) Signal(context.Context, syscall.Signal) {}
func (timedProcess) Release(context.Context)                {}

func (p timedProcess) Wait(context.Context) Exit {
	time.Sleep(p.takes)
	if p.job.Script == "false" {
		return Exit{Status: 1}
	}
	return Exit{}
}

// noObserver takes only the calls that shell steps cause.
type noObserver struct{ Observer }

func (noObserver) Began(*Task)    {}
func (noObserver) Finished(*Task) {}

func shellRule(plan task.Plan, scripts ...string) *rules.Rule {
	for _, script := range scripts {
		plan.Steps = append(plan.Steps, task.Step{Command: shell.NewTemplate(shell.Part{Text: script})})
	}
	return &rules.Rule{Name: "rule", Plan: plan}
}

func taskFor(rule *rules.Rule, name event.Name, device string, fields event.Fields) *Task {
	return NewTask(rules.Match{Rule: rule, Reading: &rules.Reading{Event: event.New(name, device, fields)}})
}

// runAll submits the tasks at once, sees them end on a fake clock, and counts their results.
func runAll(t *testing.T, serial bool, takes time.Duration, tasks ...*Task) map[report.Result]int {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		l := loop.New()
		supervisor := NewSupervisor(l, timedRunner(takes), false)
		s := NewScheduler(Options{
			Loop: l, Executor: supervisor, Observer: noObserver{}, Log: slog.New(slog.DiscardHandler), Serial: serial,
		})
		go s.Loop.Run(t.Context())
		s.Loop.Do(func() { s.Submit(tasks...) })
		time.Sleep(time.Duration(len(tasks)+5) * takes)
		s.Loop.Do(s.Halt)
		supervisor.Close(t.Context())
	})
	results := map[report.Result]int{}
	for _, ended := range tasks {
		results[ended.Result]++
	}
	return results
}

func TestMergingNeverCrossesDevices(t *testing.T) {
	for name, c := range map[string]struct {
		plan    task.Plan
		serial  bool
		takes   time.Duration
		oneLane bool
	}{
		"busy=queue":                       {plan: task.Plan{Busy: task.BusyQueue}, takes: 10 * time.Second},
		"serial":                           {serial: true, takes: 10 * time.Second},
		"partitions":                       {oneLane: true, takes: 10 * time.Second},
		"partitions whose actions pile up": {oneLane: true, takes: time.Hour},
	} {
		const disks = 100
		rule := shellRule(c.plan, "true")
		var tasks []*Task
		for i := range 2 * disks {
			device := fmt.Sprint("disk", i%disks)
			var fields event.Fields
			if c.oneLane {
				device, fields = "sda", event.Fields{event.FieldSysfs: "/sys/sda/" + device}
			}
			tasks = append(tasks, taskFor(rule, event.DiskAdd, device, fields))
		}
		if results := runAll(t, c.serial, c.takes, tasks...); results[report.Merged] == 0 {
			t.Errorf("%s: no disk's two events merged: %v", name, results)
		}
		for i, newest := range tasks[disks:] {
			if newest.Result != report.Succeeded {
				t.Errorf("%s: the newest action of disk %d is %s", name, i, newest.Result)
			}
		}
	}
}

func TestAFullBacklogDropsDeviceEventsFirst(t *testing.T) {
	for name, plan := range map[string]task.Plan{
		"serial": {}, "busy=queue": {Busy: task.BusyQueue}, "priority queue": {Queue: &task.Queueing{}},
	} {
		rule := shellRule(plan, "true")
		tasks := make([]*Task, maxBacklog+100)
		for i := range tasks {
			tasks[i] = taskFor(rule, event.DiskAdd, fmt.Sprint("disk", i), nil)
		}
		press := taskFor(rule, event.ButtonPower, "button", nil)
		tasks[1] = press
		results := runAll(t, name == "serial", time.Millisecond, tasks...)
		if press.Result != report.Succeeded || results[report.Merged] > 0 || results[report.Succeeded] > maxBacklog {
			t.Errorf("%s: the press is %s, and all results are %v", name, press.Result, results)
		}
	}
}

func TestAFailedListKeepsTheUnitOfItsFailingStep(t *testing.T) {
	list := taskFor(shellRule(task.Plan{}, "first", "false", "last"), event.LidClose, "lid", nil)
	if runAll(t, false, time.Second, list); list.Result != report.Failed || list.Unit != "false.service" {
		t.Errorf("the list is %s in %s", list.Result, list.Unit)
	}
}

func TestOnlyASignalWhoseTaskEntersTheQueuesCountsAsQueued(t *testing.T) {
	s := NewScheduler(Options{Loop: loop.New(), Observer: noObserver{}, Log: slog.New(slog.DiscardHandler)})
	for _, c := range []struct {
		name  string
		queue *task.Queueing
		want  bool
	}{
		{"in a lane", nil, false},
		{"queued", &task.Queueing{}, true},
		{"after the queues have stopped", &task.Queueing{}, false},
		{"always queued", &task.Queueing{Always: true}, true},
	} {
		plan := task.Plan{Queue: c.queue}
		if c.queue != nil {
			plan.Steps = []task.Step{{Op: task.StopQueues}}
		}
		submitted := taskFor(shellRule(plan), event.DaemonSignal, "daemon", nil)
		s.Submit(submitted)
		if got := s.QueuedFor(submitted.Event()); got != c.want || !s.QueuesIdle() {
			t.Errorf("%s: QueuedFor is %t, and QueuesIdle is %t", c.name, got, s.QueuesIdle())
		}
	}
}
