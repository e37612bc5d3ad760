package dispatch_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/systemd/power"
)

func (r *rig) announce(entering bool) { r.do(func() { r.SleepAnnounced(entering) }) }

// ask returns the answers so far, as "allowed@time".
func (r *rig) ask() *[]string {
	answers, asked := new([]string), time.Now()
	r.do(func() {
		r.AskSleep(func(allowed bool, _ string) { *answers = append(*answers, fmt.Sprint(allowed, "@", time.Since(asked))) })
	})
	return answers
}

// A zzzResult is what comes of a call for a sleep.
type zzzResult int

const (
	approvesOnly zzzResult = iota
	asksLogind
	asksLogindAgain
)

// zzz is the latest action's call for a sleep. It does not count among the suspends.
func (r *rig) zzz() (result zzzResult) {
	jobs := r.runner.Jobs()
	r.do(func() {
		before, done := r.suspends, false
		r.Sleep().Ask(r.Scheduler.Find(getenv(jobs[len(jobs)-1], "ACPID_TASK")), event.KindSuspend, func(error) { done = true })
		switch {
		case !done:
			result = asksLogindAgain
		case r.suspends > before:
			result = asksLogind
		}
		r.suspends = before
	})
	return result
}

func TestSleepWaitsForPrepareAndResumesOnlyIfReal(t *testing.T) {
	withRig(t, files{"a": "on=sleep.prepare|action=prepare takes=2s"}, func(r *rig) {
		var held []string
		note := func() { held = append(held, fmt.Sprint(r.sleepHeld)) }
		r.announce(true)
		note()
		r.wait(2 * time.Second)
		note()
		r.announce(false)
		note()
		r.announce(true)
		r.slept += time.Hour
		r.send("clock.change")
		r.announce(false)
		r.slept += time.Hour
		r.send("clock.change", "clock.change")
		r.check("the lock", held, "true", "false", "true")
		r.check("signals", r.signals, "sleep.prepare", "sleep.cancel", "sleep.prepare", "clock.change", "sleep.resume", "sleep.resume", "clock.change", "clock.change")
	})
}

func TestOnlyTheWakePressIsSpared(t *testing.T) {
	withRig(t, files{"a": "on=button.*|action=named", "b": "event=PBTN|action=line"}, func(r *rig) {
		r.slept += time.Hour
		r.send(keyPress, firmwarePress, keyPress, firmwarePress)
		r.slept += time.Hour
		r.send("clock.change")
		r.wait(2 * time.Second)
		r.send(keyPress)
		r.checkStarts("named@0s", "line@0s", "named@2s", "line@2s")
	})
}

func TestOnlyTheSocketGetsTheWakePress(t *testing.T) {
	withRig(t, files{"a": "event=button/power.*|action=off %e", "b": "event=LNXPWRBN|action=firmware", "c": "event=.*|action=all"}, func(r *rig) {
		r.slept += time.Hour
		r.send(keyPress, firmwarePress)
		r.checkStarts()
		r.check("lines", r.lines, keyPress, firmwarePress)
	})
}

func TestVeto(t *testing.T) {
	for action, want := range map[string]string{
		"ok takes=1s":                "true@1s",
		"no takes=1s exits=1":        "false@1s",
		"hangs takes=1h exits=1":     "true@30s",
		"hangs takes=1h|timeout=2s":  "true@2s",
		"missing exits=127":          "true@0s",
		"unrunnable exits=126":       "true@0s",
		"unstartable":                "true@0s",
		"no exits=1|when=lid-closed": "true@0s",
	} {
		withRig(t, files{"a": "on=sleep.request|action=" + action}, func(r *rig) {
			answers := r.ask()
			r.wait(2 * time.Hour)
			r.check(action, *answers, want)
		})
	}
}

func TestAListMustApprove(t *testing.T) {
	for _, c := range []struct {
		commands       string
		zzz            bool
		order          zzzResult
		answer, result string
		starts         []string
	}{
		{commands: `exec "a takes=1s";`, answer: "false@1s", result: "vetoed", starts: []string{"a@0s"}},
		{commands: `exec "a exits=2"; exec "b";`, answer: "false@0s", result: "vetoed", starts: []string{"a@0s"}},
		{commands: `exec "a exits=127"; exec "b";`, answer: "true@0s", result: "failed", starts: []string{"a@0s"}},
		{commands: `reject; exec "a exits=127";`, answer: "false@0s", result: "vetoed", starts: []string{"a@0s"}},
		{commands: `reject; exec "a takes=1s";`, answer: "false@0s", result: "vetoed", starts: []string{"a@0s"}},
		{`exec "a takes=1s"; exec "b exits=1";`, true, approvesOnly, "true@0s", "failed", []string{"a@0s", "b@1s"}},
		{`reject; exec "a takes=1s";`, true, asksLogindAgain, "false@0s", "succeeded", []string{"a@0s"}},
	} {
		withRig(t, files{"apmd.conf": "apm_event SUSPENDREQ { " + c.commands + " }"}, func(r *rig) {
			r.announce(true)
			answers := r.ask()
			r.refusal = power.ErrBusy
			if c.zzz && r.zzz() != c.order {
				r.t.Errorf("%s: zzz did not give order %d", c.commands, c.order)
			}
			r.wait(time.Hour)
			r.check(c.commands, *answers, c.answer)
			r.checkStarts(c.starts...)
			r.checkResults("apmd-SUSPENDREQ " + c.result)
		})
	}
}

func TestALateZzzDoesNotSleepAgain(t *testing.T) {
	withRig(t, files{"apmd.conf": `apm_event SUSPENDREQ { exec "a takes=1m"; }`}, func(r *rig) {
		answers := r.ask()
		r.wait(45 * time.Second)
		r.check("answers", *answers, "true@30s")
		if r.zzz() != approvesOnly {
			r.t.Error("logind would be asked for a second sleep")
		}
	})
}

func TestZzzDoesNotFireItsOwnList(t *testing.T) {
	withRig(t, files{"apmd.conf": `apm_event SUSPENDREQ { exec "a takes=1s"; }`}, func(r *rig) {
		r.send("lid.close")
		if r.zzz() != asksLogind {
			r.t.Error("logind is not asked")
		}
		r.announce(true)
		r.check("answers", *r.ask(), "true@0s")
		r.slept += time.Hour
		r.announce(false)
		r.wait(time.Second)
		r.announce(true)
		r.ask()
		r.checkStarts("a@0s", "a@1s")
	})
}

func TestAListThatSleptThroughItsZzzDoesNotSleepAgain(t *testing.T) {
	withRig(t, files{"apmd.conf": `apm_event SUSPENDREQ { exec "a takes=1s"; }`}, func(r *rig) {
		r.send("lid.close")
		r.slept += time.Hour
		if r.zzz() != approvesOnly {
			r.t.Error("logind would be asked for a second sleep")
		}
	})
}

func TestAnOldVetoIsForgotten(t *testing.T) {
	withRig(t, files{"apmd.conf": `apm_event SUSPENDREQ { reject; } apm_event USERSUSPENDREQ { exec "a takes=1s"; }`}, func(r *rig) {
		r.announce(true)
		r.ask()
		r.announce(false)
		r.send("button.sleep")
		if r.zzz() != asksLogind {
			r.t.Error("logind would be asked again and again")
		}
	})
}

func TestAHungOrBrokenListDoesNotKeepAClosedLaptopAwake(t *testing.T) {
	for _, c := range []struct {
		commands, then string
		suspends       int
	}{
		{`exec "a takes=1h";`, "", 1}, {`exec "a takes=1h";`, "lid.open", 0}, {`reject; exec "a takes=1h";`, "", 0}, {`exec "a";`, "", 0},
		{`exec "a exits=127";`, "", 1}, {`exec "unstartable";`, "", 1}, {`exec "a takes=1s exits=127";`, "lid.open", 0}, {`exec "a exits=1";`, "", 0},
	} {
		withRig(t, files{"apmd.conf": "apm_event SUSPENDREQ { " + c.commands + " }"}, func(r *rig) {
			r.send(strings.Fields("lid.close " + c.then)...)
			r.wait(time.Minute)
			if r.suspends != c.suspends {
				r.t.Errorf("%+v: %d suspends", c, r.suspends)
			}
		})
	}
}

func TestAWakePressIsSparedWithItsFirstLineDropped(t *testing.T) {
	withRig(t, files{"a": "on=button.power|action=named", "b": "event=PBTN|action=<drop>"}, func(r *rig) {
		r.slept += time.Hour
		r.send(keyPress, firmwarePress)
		r.checkStarts()
	})
}

func TestAUnitThatCannotStartIsNoVeto(t *testing.T) {
	withRig(t, files{"a": "on=sleep.request|unit=missing"}, func(r *rig) {
		r.check("answers", *r.ask(), "true@0s")
	})
}

func TestARuleThatLacksItsProgramIsNamedUntilItRuns(t *testing.T) {
	withRig(t, files{"a": "on=sleep.request|action=a exits=127", "b": "on=sleep.request|action=b"}, func(r *rig) {
		check := func(want ...string) {
			r.ask()
			r.do(func() {
				set, _ := r.Rules()
				r.check("rules", r.Sleep().LackPrograms(set), want...)
			})
		}
		check("a")
		r.load(files{"a": "on=sleep.request|action=a"})
		check()
	})
}

func TestACallerThatLostTheBusAsksNoRuleAgain(t *testing.T) {
	for action, want := range map[string]string{
		"ask takes=2s": "true@0s", "ask takes=2s exits=1": "false@0s", "ask takes=9s exits=1": "false@5s",
	} {
		withRig(t, files{"a": "on=sleep.request|action=" + action}, func(r *rig) {
			r.ask()
			r.wait(time.Second)
			r.do(r.Sleep().CallerLost)
			r.wait(3 * time.Second)
			answers := r.ask()
			r.wait(time.Minute)
			r.check(action, *answers, want)
			r.checkStarts("ask@0s")
		})
	}
}
