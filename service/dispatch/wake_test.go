package dispatch_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sleepproof"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/sleep"
)

// A fakeSystem has a kernel whose counts a test sets, and keeps the saved sleep.
type fakeSystem struct {
	kernel sleepproof.Kernel
	saved  []byte
}

func (s *fakeSystem) Inspect(then func(sleepproof.Kernel)) { then(s.kernel) }
func (s *fakeSystem) Changed(r *sleep.Record)              { s.saved, _ = json.Marshal(r) }
func (s *fakeSystem) Woke()                                {}

func withKernel(t *testing.T, ruleFiles files, test func(*rig, *fakeSystem)) {
	t.Helper()
	system := &fakeSystem{kernel: sleepproof.Kernel{Counts: sleepproof.Counts{Counted: true}}}
	withRig(t, ruleFiles, func(r *rig) { test(r, system) }, func(opts *dispatch.Options) { opts.Sleep = system })
}

func (r *rig) fallAsleep(kind string) {
	r.do(func() {
		r.Sleep().Chosen(kind)
		r.SleepAnnounced(true)
		r.Sleep().JobBegan(kind)
	})
}

func (r *rig) endSleep(succeeded bool) {
	r.do(func() {
		r.Sleep().JobEnded(succeeded)
		r.SleepAnnounced(false)
	})
}

func (r *rig) read(onAC bool, percent int) {
	r.do(func() {
		r.Supplies(machine.Supplies{Present: true, OnAC: onAC, Batteries: 1, Percent: percent, Minutes: machine.Unknown})
	})
}

const tellKind = "action=$ACPID_EVENT $ACPID_FIELD_KIND"

func TestEachKindOfSleepHasItsName(t *testing.T) {
	for _, kind := range event.SystemdSleepKinds() {
		withKernel(t, files{"a": "on=sleep.* sleep.request|" + tellKind}, func(r *rig, _ *fakeSystem) {
			for _, succeeds := range []bool{false, true} {
				r.fallAsleep(kind)
				r.ask()
				if succeeds {
					r.slept += time.Hour
				}
				r.endSleep(succeeds)
			}
			var want []string
			for _, name := range []string{"prepare", "request", "cancel", "prepare", "request", "resume"} {
				want = append(want, fmt.Sprintf("sleep.%s %s@0s", name, kind))
			}
			r.checkStarts(want...)
		})
	}
}

func TestZzzApprovesAHibernationAndKeepsItsKind(t *testing.T) {
	rules := files{"apmd.conf": `apm_event SUSPENDREQ { exec "list takes=1s"; }`, "a": "on=sleep.resume|" + tellKind}
	withKernel(t, rules, func(r *rig, _ *fakeSystem) {
		r.fallAsleep(event.KindHibernate)
		answers := r.ask()
		r.zzz()
		r.wait(time.Second)
		r.endSleep(true)
		r.check("answers", *answers, "true@0s")
		r.checkStarts("list@0s", "sleep.resume hibernate@1s")
	})
}

func TestWhetherTheMachineSlept(t *testing.T) {
	for name, c := range map[string]struct {
		kind                string
		successes, failures uint64
		gap                 time.Duration
		jobDone             bool
		want                string
	}{
		"the clocks ran on":               {event.KindSuspend, 1, 0, 0, true, "sleep.resume"},
		"a driver refused late":           {event.KindSuspend, 0, 1, time.Second, false, "sleep.cancel"},
		"and the job hid that":            {event.KindSuspend, 0, 1, time.Second, true, "sleep.cancel"},
		"the job did nothing":             {event.KindSuspend, 0, 0, 0, true, "sleep.cancel"},
		"a second try worked":             {event.KindSuspend, 1, 1, time.Second, true, "sleep.resume"},
		"a hibernation is not counted":    {event.KindHibernate, 0, 0, 0, true, "sleep.resume"},
		"the image did not fit":           {event.KindHibernate, 0, 0, 3 * time.Second, false, "sleep.cancel"},
		"a hook failed after the night":   {event.KindHibernate, 0, 0, time.Hour, false, "sleep.resume"},
		"it suspended, but got no deeper": {event.KindSuspendThenHibernate, 1, 0, time.Second, false, "sleep.resume"},
	} {
		withKernel(t, nil, func(r *rig, system *fakeSystem) {
			r.fallAsleep(c.kind)
			system.kernel.Successes, system.kernel.Failures, r.slept = c.successes, c.failures, c.gap
			r.endSleep(c.jobDone)
			r.check(name, r.signals, "sleep.prepare", c.want)
		})
	}
}

func TestAJobThatLogindDidNotAnnounceResumesButIsNeverCancelled(t *testing.T) {
	withKernel(t, files{"a": "on=sleep.*|" + tellKind}, func(r *rig, _ *fakeSystem) {
		for _, gap := range []time.Duration{0, time.Hour} {
			r.do(func() { r.Sleep().JobBegan(event.KindHibernate) })
			r.slept += gap
			r.send("clock.change")
			r.do(func() { r.Sleep().JobEnded(gap > 0) })
		}
		r.checkStarts("sleep.resume hibernate@0s")
	})
}

func TestTheWakePressWhereTheClocksRunOn(t *testing.T) {
	for _, beforeTheJobEnds := range []bool{true, false} {
		withKernel(t, files{"a": "on=button.power|action=run"}, func(r *rig, system *fakeSystem) {
			wakePress := func() { r.pressOn("event0", "event1") }
			r.fallAsleep(event.KindSuspend)
			r.pressOn("event0") // An impatient one, just before the freeze.
			r.wait(time.Hour)
			if beforeTheJobEnds {
				wakePress()
			}
			system.kernel.Successes++
			r.endSleep(true)
			if !beforeTheJobEnds {
				wakePress()
			}
			r.wait(time.Second)
			r.pressOn("event0")
			r.checkStarts("run@1h0m1s")
		})
	}
}

func TestAPressCountsWhileASleepIsPreparedAskedAboutOrVetoed(t *testing.T) {
	withKernel(t, files{"a": "on=button.power|action=run", "b": "on=sleep.request|action=veto takes=2s exits=1"}, func(r *rig, _ *fakeSystem) {
		r.announce(true)
		r.pressOn("event0")
		r.do(func() { r.Sleep().JobBegan(event.KindSuspend) })
		r.ask()
		r.wait(time.Second)
		r.pressOn("event0")
		r.wait(2 * time.Second)
		r.pressOn("event0")
		r.endSleep(false)
		r.wait(time.Second)
		r.pressOn("event0")
		r.checkStarts("run@0s", "veto@0s", "run@1s", "run@3s", "run@4s")
	})
}

func TestResumeTellsWhatTheNightCost(t *testing.T) {
	rules := files{"a": "on=sleep.resume|action=$ACPID_FIELD_SECONDS $ACPID_FIELD_PERCENT_USED $ACPID_FIELD_WOKEN_BY"}
	withKernel(t, rules, func(r *rig, system *fakeSystem) {
		r.read(false, 80)
		r.fallAsleep(event.KindSuspend)
		system.kernel.Successes, system.kernel.Interrupt, r.slept = 1, "i8042", 8*time.Hour
		r.endSleep(true)
		r.wait(250 * time.Millisecond)
		r.read(false, 73)

		// The clocks run on, a charger is plugged in, and the kernel names no cause.
		r.fallAsleep(event.KindSuspend)
		r.wait(time.Minute)
		system.kernel.Successes, system.kernel.Interrupt = 2, ""
		r.endSleep(true)
		r.read(true, 75)
		r.checkStarts("28800 7 i8042@250ms", "60 -2@1m0.25s")
	})
}

func TestResumeComesThoughTheSuppliesDoNotAnswer(t *testing.T) {
	withKernel(t, files{"a": "on=sleep.resume|action=run $ACPID_FIELD_PERCENT_USED"}, func(r *rig, _ *fakeSystem) {
		r.read(false, 80)
		r.slept += time.Hour
		r.send("clock.change")
		r.wait(time.Minute)
		r.checkStarts("run@3s")
	})
}

func TestConditionsWaitForAReadingAfterAWakeUp(t *testing.T) {
	rules := files{
		"a": "on=lid.open sleep.resume|when=ac|action=ac", "b": "on=lid.open sleep.resume|when=battery|action=battery $ACPID_EVENT",
		"c": "on=lid.open|action=any", "d": "on=lid.close|when=ac|delay=1s|action=delayed",
	}
	for _, gap := range []time.Duration{0, time.Hour} {
		withKernel(t, rules, func(r *rig, system *fakeSystem) {
			r.read(true, 80)
			r.send("lid.close")
			r.fallAsleep(event.KindSuspend)
			r.slept += gap
			r.wait(time.Second)
			r.send("lid.open")
			r.wait(250 * time.Millisecond)
			r.read(false, 70)
			r.checkStarts("battery lid.open@1.25s", "any@1.25s")
			system.kernel.Successes++
			r.endSleep(true)
			r.read(false, 70)
			r.checkStarts("battery lid.open@1.25s", "any@1.25s", "battery sleep.resume@1.25s")
		})
	}
}

func TestMainsThatCameBackDuringASleepCancelADelay(t *testing.T) {
	withRig(t, files{"a": "on=ac.offline|delay=1s|action=poweroff"}, func(r *rig) {
		r.read(false, 80)
		r.slept += time.Hour
		r.wait(1200 * time.Millisecond)
		r.read(true, 80)
		r.checkResults("a cancelled")
	})
}

func TestARestartDuringASleepStillGivesItsEnd(t *testing.T) {
	rules := files{"a": "on=sleep.resume sleep.cancel|" + tellKind}
	for want, c := range map[string]struct {
		kind      string
		gap       time.Duration
		successes uint64
	}{
		"sleep.resume hibernate@1s": {event.KindHibernate, time.Hour, 0},
		"sleep.resume suspend@1s":   {event.KindSuspend, 0, 1},
		"sleep.cancel suspend@1s":   {event.KindSuspend, 0, 0},
	} {
		withKernel(t, rules, func(r *rig, system *fakeSystem) {
			r.do(func() {
				r.Sleep().Chosen(c.kind)
				r.SleepAnnounced(true)
			})
			saved := r.stop()
			r.slept, system.kernel.Successes = c.gap, c.successes
			r.start(rules, saved)
			var underWay sleep.Record
			peertest.Must(r.t, json.Unmarshal(system.saved, &underWay))
			r.do(func() { r.Sleep().Restore(&underWay) })
			r.announce(false)
			r.wait(time.Hour)
			r.checkStarts(want)
			r.check("what is saved", []string{string(system.saved)}, "null")
		})
	}
}

func TestASecondPressGetsThroughAJobThatHangs(t *testing.T) {
	withKernel(t, files{"a": "on=button.power|action=run"}, func(r *rig, _ *fakeSystem) {
		r.fallAsleep(event.KindSuspend)
		for range 2 {
			r.pressOn("event0")
			r.wait(time.Second)
		}
		r.checkStarts("run@1s")
	})
}

func TestASleepThatWasOverBeforeTheDaemonHeardOfItResumes(t *testing.T) {
	withKernel(t, nil, func(r *rig, system *fakeSystem) {
		system.kernel.Successes++
		r.fallAsleep(event.KindSuspend)
		r.endSleep(true)
		r.check("signals", r.signals, "sleep.prepare", "sleep.resume")
	})
}

func TestSuspendThenHibernateResumesOnce(t *testing.T) {
	withKernel(t, files{"a": "on=sleep.resume|" + tellKind + " $ACPID_FIELD_SECONDS"}, func(r *rig, _ *fakeSystem) {
		r.fallAsleep(event.KindSuspendThenHibernate)
		for range 2 {
			r.slept += time.Hour
			r.send("clock.change")
			r.wait(time.Minute)
		}
		r.endSleep(true)
		r.checkStarts("sleep.resume suspend-then-hibernate 7200@2m0s")
	})
}

func TestAWakeUpStartsTheWaitForAReadingOver(t *testing.T) {
	withRig(t, files{"a": "event=^ac_adapter|when=ac|action=ac", "b": "event=^ac_adapter|when=battery|action=battery"}, func(r *rig) {
		r.read(true, 80)
		r.send("ac_adapter AC 00000080 00000000")
		r.slept += time.Hour
		r.wait(4 * time.Second)
		r.read(false, 80)
		r.checkStarts("battery@4s")
	})
}
