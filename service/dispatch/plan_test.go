package dispatch_test

import (
	"fmt"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/report"
	"acpid-ng/service/sleep"
)

const tellAsker = "action=$ACPID_EVENT $ACPID_FIELD_KIND $ACPID_FIELD_ASKED_BY"

func rootsPlan(rule string) report.SleepPlan {
	return report.SleepPlan{Kind: event.KindHibernate, Rule: rule, Caller: ":1.1", Privileged: true}
}

func (r *rig) plan(plan report.SleepPlan) (answersRequest bool) {
	r.do(func() { answersRequest = r.Sleep().Plan(plan, sleep.TaskOf(plan, r.Scheduler), "ann") })
	return answersRequest
}

func (r *rig) endPlan(caller string) (veto string) {
	r.do(func() { veto = r.Sleep().EndPlan(caller) })
	return veto
}

func TestAPlanNamesOnlyItsOwnSleep(t *testing.T) {
	usersPlan := report.SleepPlan{Kind: event.KindHibernate, Rule: "busy", Caller: ":1.2"}
	for name, c := range map[string]struct {
		before func(*rig)
		want   string
	}{
		"a rule":               {func(r *rig) { r.plan(rootsPlan("busy")) }, "busy"},
		"one that has ended":   {func(r *rig) { r.plan(rootsPlan("gone")) }, "gone"},
		"a shell":              {func(r *rig) { r.plan(rootsPlan("")) }, "user:ann"},
		"a user's false claim": {func(r *rig) { r.plan(usersPlan) }, "user:ann"},
		"a user after root":    {func(r *rig) { r.plan(rootsPlan("busy")); r.plan(usersPlan); r.endPlan(":1.2") }, "busy"},
		"ended":                {func(r *rig) { r.plan(rootsPlan("busy")); r.endPlan(":1.1") }, ""},
		"expired":              {func(r *rig) { r.plan(rootsPlan("busy")); r.wait(time.Minute) }, ""},
		"another kind":         {func(r *rig) { r.plan(report.SleepPlan{Kind: event.KindSuspend}) }, ""},
	} {
		withKernel(t, files{"busy": "on=lid.close|action=work takes=1h"}, func(r *rig, _ *fakeSystem) {
			r.send("lid.close")
			c.before(r)
			r.fallAsleep(event.KindHibernate)
			records := r.history()
			r.check(name, []string{records[len(records)-1].Fields[event.FieldAskedBy]}, c.want)
		})
	}
}

func TestAPreparedSleepAlwaysEnds(t *testing.T) {
	job := func(succeeds bool) func(*rig) {
		return func(r *rig) {
			r.do(func() { r.Sleep().JobBegan(event.KindHibernate) })
			r.wait(time.Minute)
			r.do(func() { r.Sleep().JobEnded(succeeds) })
		}
	}
	for want, then := range map[string]func(*rig){
		"sleep.resume hibernate low@1m3s": job(true),
		"sleep.cancel hibernate low@1m3s": job(false),
		"sleep.cancel hibernate low@3s":   func(r *rig) { r.endPlan(":1.1") },
		"sleep.cancel hibernate low@30s":  func(r *rig) { r.endPlan(":1.2") },
	} {
		rules := files{"a": "on=sleep.prepare|action=prepare takes=2s", "b": "on=sleep.resume sleep.cancel|" + tellAsker}
		withKernel(t, rules, func(r *rig, _ *fakeSystem) {
			var answers []string
			began := time.Now()
			r.plan(rootsPlan("low"))
			for _, caller := range []string{":1.2", ":1.1", ":1.1"} {
				r.do(func() {
					if r.Sleep().Prepare(caller, func() { answers = append(answers, fmt.Sprint(time.Since(began))) }) != nil {
						answers = append(answers, "refused")
					}
				})
			}
			r.wait(3 * time.Second)
			then(r)
			r.wait(time.Hour)
			r.check("answers", answers, "refused", "refused", "2s")
			r.checkStarts("prepare@0s", want)
		})
	}
}

func TestAPlanOnlyApprovesTheRequestThatItWasRunFor(t *testing.T) {
	withRig(t, files{"a": "on=sleep.request|action=power takes=1m"}, func(r *rig) {
		answers := r.ask()
		r.wait(time.Second)
		if !r.plan(rootsPlan("a")) {
			r.t.Error("a second sleep would be asked for")
		}
		r.check("answers", *answers, "true@1s")
	})
}

func TestTheEndOfAPlanTellsOfTheLatestVeto(t *testing.T) {
	withRig(t, files{"apmd.conf": "apm_event SUSPENDREQ { reject; }"}, func(r *rig) {
		var vetoes []string
		for _, rule := range []string{"", "low"} {
			r.plan(rootsPlan(rule))
			r.announce(true)
			r.ask()
			r.announce(false)
			vetoes = append(vetoes, r.endPlan(":1.1"))
		}
		r.check("vetoes", vetoes, "rule apmd-SUSPENDREQ vetoed the sleep: the rule rejects the request", "")
	})
}
