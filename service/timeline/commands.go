package timeline

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/report"
	"acpid-ng/internal/systemd/power"
	"acpid-ng/internal/task"
	"acpid-ng/service/sleep"
	"acpid-ng/units"
)

// otherVerbs are the power commands that are not named as their way is.
var otherVerbs = map[string]power.Way{
	"sleep": power.Suspend, "halt": power.PowerOff, "shutdown": power.PowerOff, "kexec": power.Reboot, "soft-reboot": power.Reboot,
}

// runCommand carries out a power command, and lets any other succeed.
func (pr *process) runCommand() {
	call := pr.job.Step.Call()
	switch {
	case call.Program == "apm" && call.HasOption("-Z", "--standby"):
		pr.runZzz(event.KindStandby)
	case call.Program == "apm" && call.HasOption("-z", "--suspend"), call.Program == "zzz":
		pr.runZzz(event.KindSuspend)
	case !call.IsPowerCommand():
		pr.endWith(nil)
	case call.Program == "acpictl":
		var ways []power.Way
		for _, word := range call.Operands[1:] {
			ways = append(ways, power.Way(word))
		}
		pr.runAcpictlPower(ways, call.HasOption("--force"))
	case call.Program == "systemctl":
		pr.runSystemctl(call.Operands[0], call)
	case call.HasOption("-r", "--reboot"):
		pr.runSystemctl(string(power.Reboot), call)
	default:
		pr.runSystemctl(call.Program, call)
	}
}

// endWith exits with 0, or prints the error and exits with 1.
func (pr *process) endWith(err error) {
	if err == nil {
		pr.end(units.Exit{})
		return
	}
	pr.p.note(pr.action, err.Error())
	pr.end(units.Exit{Status: 1})
}

func (pr *process) isRoot() bool { return pr.user == "" || pr.user == "root" }

// token is empty unless the action has it in its environment.
func (pr *process) token() string {
	if slices.Contains(pr.job.Env, task.TokenVariable+"="+pr.job.Token) {
		return pr.job.Token
	}
	return ""
}

// runSystemctl exits as soon as logind has answered. Only a forced shutdown goes round logind.
func (pr *process) runSystemctl(verb string, call task.Call) {
	way := cmp.Or(otherVerbs[verb], power.Way(verb))
	if pr.isRoot() && !way.Sleeps() && call.HasOption("-f", "--force") {
		pr.endWith(pr.p.logind.StartTarget(way))
	} else {
		pr.endWith(pr.p.logind.Request(way, power.LogindDecides))
	}
}

func (pr *process) runZzz(kind string) {
	d := pr.p.daemon
	d.turn(func() {
		d.dispatcher.Sleep().Ask(d.dispatcher.Scheduler.Find(pr.token()), kind, func(err error) {
			pr.p.soon(pr.ifRunning(func() { pr.endWith(err) }))
		})
	})
}

func (pr *process) runAcpictlPower(ways []power.Way, force bool) {
	for _, way := range ways {
		if !slices.Contains(power.Ways(), way) {
			pr.endWith(fmt.Errorf("there is no way %q", way))
			return
		}
	}
	if force && !pr.isRoot() {
		pr.endWith(sleep.ErrForceNeedsRoot)
		return
	}
	run := &sleep.PowerRun{Logind: processLogind{pr.p.logind, pr}, Caller: pr, Ways: ways, Force: force, Since: pr.Gauges()}
	run.Done = func(happened bool) {
		if happened {
			pr.end(units.Exit{})
		} else {
			pr.end(units.Exit{Status: 1})
		}
	}
	run.Start()
}

// processLogind is a sleep.Logind whose waits never end once the process has been killed.
type processLogind struct {
	*logind
	pr *process
}

func (l processLogind) AwaitSleep(then func(power.Result, error)) {
	l.awaitJob(func(result power.Result) {
		if l.pr.exit == nil {
			then(result, nil)
		}
	})
}

// AwaitShutdown calls then only after a failure. Otherwise the machine is off.
func (l processLogind) AwaitShutdown(way power.Way, then func(error)) {
	l.AwaitSleep(func(power.Result, error) { then(l.Failure(way)) })
}

// The rest makes a process a sleep.Caller.

func (pr *process) Interrupted() bool               { return pr.exit != nil }
func (pr *process) Note(way power.Way, text string) { pr.p.note(pr.action, string(way)+": "+text) }

func (pr *process) Gauges() sleepproof.Gauges {
	return sleepproof.Gauges{Slept: pr.p.slept, Counts: pr.p.logind.counts}
}

// Plan goes to the system's daemon. A user's hears from that one who has asked.
func (pr *process) Plan(way power.Way) (answersRequest bool) {
	d := pr.p.daemon
	plan := report.SleepPlan{Kind: string(way), Rule: pr.job.Rule, Token: pr.token(), Caller: pr.job.ID, Privileged: pr.isRoot()}
	d.turn(func() {
		if pr.p.user != "" {
			d.dispatcher.Sleep().Named(plan.Kind, event.UserPrefix+pr.user)
			return
		}
		pr.planned = true
		answersRequest = d.dispatcher.Sleep().Plan(plan, sleep.TaskOf(plan, d.dispatcher.Scheduler), cmp.Or(pr.user, "root"))
	})
	return answersRequest
}

func (pr *process) Prepare(atLeast time.Duration, then func()) {
	d, timers := pr.p.daemon, pr.p.slow
	earliest, waiting := pr.p.now().Add(atLeast), true
	stopWaiting := func() {
		if waiting {
			waiting = false
			timers.At(earliest, pr.ifRunning(then))
		}
	}
	timers.After(delayLimit, stopWaiting)
	d.turn(func() {
		if d.dispatcher.Sleep().Prepare(pr.job.ID, stopWaiting) == nil {
			d.endPrepare = stopWaiting
		} else {
			stopWaiting()
		}
	})
}

func (pr *process) EndPlan() (veto string) {
	if d := pr.p.daemon; pr.planned {
		d.turn(func() { veto = d.dispatcher.Sleep().EndPlan(pr.job.ID) })
	}
	pr.planned = false
	return veto
}

func (pr *process) MarkForced() error {
	if pr.p.logind.forcedBy != nil {
		return power.ErrBusy
	}
	pr.p.logind.forcedBy = pr
	return nil
}

func (pr *process) Unmark() {
	if pr.p.logind.forcedBy == pr {
		pr.p.logind.forcedBy = nil
	}
}
