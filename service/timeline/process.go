package timeline

import (
	"cmp"
	"context"
	"slices"
	"syscall"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/task"
	"acpid-ng/units"
)

// A behaviour is what a timeline has said of an action. With the zero value, it does at once what its command says.
type behaviour struct {
	takes time.Duration
	// At most one of these is set.
	fails  bool
	sleeps power.Way
}

// executor is the made-up machine as one daemon's scheduler sees it.
type executor struct{ *daemon }

// A process is a made-up step. It outlives the daemon that has started it.
type process struct {
	p   *player
	job *units.Job
	// action is its name in a timeline, and user is empty for root.
	action, user string
	started      time.Time
	// follower is the latest daemon to follow it, and observer that daemon's.
	follower *daemon
	observer units.StepObserver
	// exit is nil while it runs. cause is set once it has been told to stop.
	exit  *units.Exit
	cause error
	// planned is set while the daemon knows of a sleep that it is about to ask for.
	planned bool
}

func (e executor) LockMemory(bool) error          { return nil }
func (e executor) Schedule(task.Scheduling) error { return nil }

func (e executor) Start(job *units.Job, observer units.StepObserver) units.Stop {
	t := e.dispatcher.Scheduler.Find(job.Token)
	pr := &process{p: e.p, job: job, action: actionOf(t), started: e.p.now(), follower: e.daemon, observer: observer}
	e.p.soon(func() { pr.start(t) })
	return pr.stop
}

func (e executor) Follow(left units.Process, observer units.StepObserver) units.Stop {
	pr, _ := left.(*process)
	pr.follower, pr.observer = e.daemon, observer
	if pr.exit != nil {
		e.p.soon(pr.tellEnd)
	} else if t := e.dispatcher.Scheduler.Find(pr.job.Token); t != nil {
		e.traceTask(t)
	}
	return pr.stop
}

func (e executor) Recover(place units.Place, _ bool) *units.Leftover {
	pr := e.p.processes[place.Job]
	if pr == nil {
		return nil
	}
	return &units.Leftover{Process: pr, Started: pr.started, Exited: pr.exit != nil}
}

func (pr *process) start(t *units.Task) {
	p, d := pr.p, pr.follower
	pr.user = cmp.Or(string(pr.job.User), p.user)
	if pr.job.User == task.ActiveUser {
		pr.user = p.sessions.active
	}
	if pr.job.User == task.ActiveUser && pr.user == "" {
		pr.exit = &units.Exit{Err: units.ErrNobody}
		d.turn(func() { pr.observer.NotStarted(units.ErrNobody) })
		return
	}
	p.processes[pr.job.ID] = pr
	p.countStart(t, pr.job.Step)
	var b behaviour
	// What a timeline says of a list goes for its first command.
	if steps := t.Rule.Plan.Steps; pr.job.Step == &steps[slices.IndexFunc(steps, task.Step.IsCommand)] {
		b = p.behaviours[pr.action]
	}
	d.turn(func() { pr.observer.Placed(&units.Place{Kind: units.WorkerUnit, Job: pr.job.ID, Unit: pr.Unit()}) })
	d.turn(func() { pr.observer.Started(pr) })
	d.traceTask(t)
	p.quick.After(b.takes, pr.ifRunning(func() { pr.act(b) }))
}

// countStart is told of each step that starts. An action counts at its first.
func (p *player) countStart(t *units.Task, step *task.Step) {
	if step == &t.Rule.Plan.Steps[0] {
		p.started = append(p.started, actionOf(t))
	}
}

func actionOf(t *units.Task) string {
	if t.Event().Name == event.StateEnd {
		return t.Rule.Name + undoSuffix
	}
	return t.Rule.Name
}

// ifRunning returns a function that does nothing once the process has ended.
func (pr *process) ifRunning(f func()) func() {
	return func() {
		if pr.exit == nil {
			f()
		}
	}
}

func (pr *process) act(b behaviour) {
	switch {
	case b.fails:
		pr.end(units.Exit{Status: 1})
	case b.sleeps != "":
		pr.runAcpictlPower([]power.Way{b.sleeps}, false)
	default:
		pr.runCommand()
	}
}

func (pr *process) stop(cause error) {
	pr.cause = cmp.Or(pr.cause, cause)
	pr.Signal(context.Background(), syscall.SIGTERM)
}

func (pr *process) end(exit units.Exit) {
	pr.Unmark()
	pr.EndPlan()
	pr.exit = &exit
	pr.tellEnd()
}

func (pr *process) tellEnd() {
	pr.follower.turn(func() {
		pr.observer.Ended(pr.Wait(context.Background()), pr.cause)
		pr.Release(context.Background())
	})
}

// These make it a units.Process. Wait is called only after its end.

func (pr *process) PID(context.Context) int         { return 0 }
func (pr *process) Wait(context.Context) units.Exit { return *pr.exit }
func (pr *process) Release(context.Context)         { delete(pr.p.processes, pr.job.ID) }

func (pr *process) Unit() string {
	return cmp.Or(pr.job.Unit, task.UnitPrefix+pr.job.Rule+"-"+pr.job.ID+".service")
}

func (pr *process) Signal(_ context.Context, sig syscall.Signal) {
	pr.p.soon(pr.ifRunning(func() { pr.end(units.Killed(sig)) }))
}
