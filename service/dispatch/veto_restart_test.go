package dispatch_test

import (
	"encoding/json"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/sleep"
)

// startDuringSleep takes a second, as start does.
func (r *rig) startDuringSleep(ruleFiles files, system *fakeSystem, tasks []byte) {
	var pending []dispatch.Pending
	var underWay sleep.Record
	peertest.Must(r.t, json.Unmarshal(tasks, &pending))
	peertest.Must(r.t, json.Unmarshal(system.saved, &underWay))
	time.Sleep(time.Second)
	r.assemble(new(r.memory))
	r.load(ruleFiles)
	r.do(func() {
		r.Sleep().RestoreRequest(&underWay)
		r.Resume(pending, r.runner.leftovers())
		r.Sleep().Restore(&underWay)
		r.FinishStartup(false)
	})
}

func TestARequestOutlastsARestartAndAsksEachRuleOnce(t *testing.T) {
	for name, c := range map[string]struct {
		second, third, answer string
		starts                []string
	}{
		"a running rule vetoes": {"b takes=4s exits=1", "c", "false@2s", []string{"a@0s", "b@0s"}},
		"a waiting rule vetoes": {"b takes=4s", "c exits=1", "false@2s", []string{"a@0s", "b@0s", "c@4s"}},
		"all agree":             {"b takes=4s", "c", "true@2s", []string{"a@0s", "b@0s", "c@4s"}},
		"a veto between asks":   {"b takes=1500ms exits=1", "c", "false@0s", []string{"a@0s", "b@0s"}},
		"the limit runs on":     {"b takes=1h", "c", "true@28s", []string{"a@0s", "b@0s", "c@5s"}},
	} {
		rules := files{"a": "on=sleep.request|action=a", "b": "on=sleep.request|action=" + c.second, "c": "on=sleep.request|action=" + c.third}
		for _, end := range []func(*rig) []byte{(*rig).crash, (*rig).stopAtOnce} {
			withKernel(t, rules, func(r *rig, system *fakeSystem) {
				r.fallAsleep(event.KindSuspend)
				first := r.ask()
				r.startDuringSleep(rules, system, end(r))
				r.startDuringSleep(rules, system, end(r))
				second := r.ask()
				r.wait(time.Minute)
				r.check(name+": the first answers", *first)
				r.check(name+": the second answers", *second, c.answer)
				r.check(name+": the first starts", r.runner.Starts()[:len(c.starts)], c.starts...)
				if starts := r.runner.Starts(); len(starts) > len(rules) {
					r.t.Errorf("%s: the starts are %v", name, starts)
				}
				r.check(name+": the signals", r.signals, "sleep.prepare", "sleep.request")
			})
		}
	}
}

func (r *rig) stopAtOnce() []byte {
	r.do(r.Halt)
	return r.crash()
}

func TestTheRequestOfAnEarlierSleepDoesNotAnswerForTheNext(t *testing.T) {
	rules := files{"a": "on=sleep.request|action=a", "b": "on=sleep.request|action=b takes=2s"}
	withKernel(t, rules, func(r *rig, system *fakeSystem) {
		r.fallAsleep(event.KindSuspend)
		r.ask()
		r.startDuringSleep(rules, system, r.crash())
		r.wait(2 * time.Second)
		r.endSleep(false)
		r.fallAsleep(event.KindSuspend)
		answers := r.ask()
		r.wait(time.Minute)
		r.check("answers", *answers, "true@2s")
		r.checkStarts("a@0s", "b@0s", "a@3s", "b@3s")
	})
}

func TestARequestOutlastsARestartInASleepThatLogindDoesNotKnow(t *testing.T) {
	rules := files{"a": "on=sleep.request|action=a takes=3s exits=1"}
	withKernel(t, rules, func(r *rig, system *fakeSystem) {
		r.do(func() { r.Sleep().JobBegan(event.KindSuspend) })
		r.ask()
		r.startDuringSleep(rules, system, r.crash())
		r.announce(false)
		answers := r.ask()
		r.wait(time.Minute)
		r.check("answers", *answers, "false@2s")
		r.checkStarts("a@0s")
	})
}
