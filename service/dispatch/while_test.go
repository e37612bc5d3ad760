package dispatch_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/report"
	"acpid-ng/service/dispatch"
)

const (
	lidGrace = "while=lid-closed battery !external-display|delay=10s|action=sleep"
	critical = "while=discharging battery<4%|delay=30s|action=hibernate"
	onOff    = "while=lid-closed|action=on|undo=off"
)

func (r *rig) display(present bool) {
	r.do(func() { r.ReadFeed(event.FeedDisplays, machine.State{ExternalDisplay: present}) })
}

func (r *rig) temperature(readings ...int) {
	for _, degrees := range readings {
		r.do(func() { r.ReadFeed(event.FeedThermal, machine.State{Temperature: degrees}) })
	}
}

func (r *rig) battery(onAC bool, status machine.Status, percent int) {
	r.do(func() {
		r.Supplies(machine.Supplies{Present: true, OnAC: onAC, Batteries: 1, Percent: percent, Minutes: machine.Unknown, Status: status})
	})
}

// saveStates goes through JSON, as the daemon does.
func (r *rig) saveStates(states dispatch.SavedStates) {
	text, err := json.Marshal(states)
	peertest.Must(r.t, err)
	r.states = dispatch.SavedStates{}
	peertest.Must(r.t, json.Unmarshal(text, &r.states))
}

func TestAStateRunsItsActionOnceInAnyOrder(t *testing.T) {
	steps := []func(*rig){
		func(r *rig) { r.send("lid.close") },
		func(r *rig) { r.read(false, 50) },
		func(r *rig) { r.display(false) },
	}
	for _, order := range [][]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		withRig(t, files{"a": lidGrace}, func(r *rig) {
			r.display(true)
			for _, i := range order {
				r.wait(time.Minute)
				steps[i](r)
			}
			r.wait(time.Minute)
			r.read(false, 49)
			r.send("lid.close")
			r.wait(time.Hour)
			r.checkStarts("sleep@3m10s")
		})
	}
}

func TestABreakInTheStateStartsTheDelayOver(t *testing.T) {
	withRig(t, files{"a": "while=lid-closed|delay=10s|action=on|undo=off"}, func(r *rig) {
		r.send("lid.close")
		r.wait(9 * time.Second)
		r.send("lid.open", "lid.close")
		r.wait(time.Minute)
		r.send("lid.open")
		r.checkStarts("on@19s", "off@1m9s")
		r.checkResults("a cancelled", "a succeeded", "a succeeded")
		r.check("signals", r.signals, "lid.close", "lid.open", "lid.close", "lid.open")
	})
}

func TestAStateWaitsForItsFeedsFirstReading(t *testing.T) {
	withRig(t, files{"a": "while=!external-display|action=alone", "b": "on=lid.close|when=!external-display|action=closed", "c": "on=lid.open|action=opened"}, func(r *rig) {
		r.send("lid.close", "lid.open")
		r.read(true, 50)
		r.wait(time.Second)
		r.checkStarts()
		r.display(true)
		r.read(true, 50)
		r.checkStarts("opened@1s")
		// One of two displays goes.
		r.send("display.disconnect")
		r.checkStarts("opened@1s")
		r.display(false)
		r.checkStarts("opened@1s", "alone@1s")
	})
}

func TestAStateStartsOverAfterAWakeUpOrACancelledSleep(t *testing.T) {
	for _, slept := range []bool{false, true} {
		withKernel(t, files{"a": "while=lid-closed|action=short|undo=off", "b": "while=lid-closed|delay=1min|action=long", "c": "while=docked|action=never"}, func(r *rig, _ *fakeSystem) {
			r.send("lid.close")
			r.wait(2 * time.Minute)
			r.fallAsleep(event.KindHibernate)
			r.endSleep(slept)
			r.wait(time.Hour)
			r.checkStarts("short@0s", "long@1m0s", "short@2m10s", "long@3m0s")
		})
	}
}

func TestADelayThatEndsDuringASleepRunsNothingAtTheWakeUp(t *testing.T) {
	withKernel(t, files{"a": "while=lid-closed|delay=10s|action=sleep"}, func(r *rig, _ *fakeSystem) {
		r.send("lid.close")
		r.fallAsleep(event.KindHibernate)
		r.wait(time.Minute)
		r.endSleep(true)
		r.wait(time.Second)
		r.send("lid.open")
		r.wait(time.Hour)
		r.checkStarts()
	})
}

func TestASleepThatNeverEndsHoldsNoStateForEver(t *testing.T) {
	withKernel(t, files{"a": "while=lid-closed|action=sleep"}, func(r *rig, _ *fakeSystem) {
		r.fallAsleep(event.KindSuspend)
		r.send("lid.close")
		for i := range 100 {
			r.temperature(50 + i%2)
			r.wait(3 * time.Second)
		}
		r.checkStarts("sleep@3m0s")
	})
}

func TestStartingOverWaitsForTheLastActionEvenOverARestart(t *testing.T) {
	rules := files{"a": "while=lid-closed|action=backup takes=1m"}
	for _, end := range []func(*rig) []byte{(*rig).stop, (*rig).crash} {
		withRig(t, rules, func(r *rig) {
			r.send("lid.close")
			r.start(rules, end(r))
			r.send("sleep.resume")
			r.wait(time.Hour)
			r.checkStarts("backup@0s", "backup@1m0s")
		})
	}
}

func TestAClosedLidStartsNoRuleEarlyInABoot(t *testing.T) {
	withRig(t, files{"a": "while=!lid-open|delay=10s|action=sleep", "b": "while=docked|action=docked"}, func(r *rig) {
		r.send("lid.close", "dock.attach")
		r.wait(time.Minute)
		r.checkStarts("docked@0s", "sleep@25s")
	}, func(opts *dispatch.Options) {
		boot := time.Now().Add(-5 * time.Second)
		opts.Uptime = func() time.Duration { return time.Since(boot) }
	})
}

func TestACriticalLevelIsConfirmedAlsoOnAWeakCharger(t *testing.T) {
	withRig(t, files{"a": critical}, func(r *rig) {
		r.battery(false, machine.Discharging, 3)
		r.wait(time.Minute)
		r.battery(false, machine.Discharging, 47)
		r.checkResults("a cancelled")

		r.battery(true, machine.Charging, 3)
		r.wait(time.Minute)
		r.battery(true, machine.Discharging, 3)
		r.battery(true, machine.Discharging, 4)
		r.battery(true, machine.Discharging, 3)
		r.wait(30 * time.Second)
		r.checkStarts()
		r.battery(true, machine.Discharging, 2)
		r.checkStarts("hibernate@2m30s")
		if percent := getenv(r.runner.Jobs()[0], "ACPID_FIELD_PERCENT"); percent != "2" {
			t.Errorf("the action is told %s percent", percent)
		}
	})
}

func TestAStateWaitsForTheSuppliesButNotForEver(t *testing.T) {
	const plugged = "ac_adapter AC 00000080 00000001"
	withRig(t, files{"a": "while=lid-closed battery|action=sleep"}, func(r *rig) {
		r.read(false, 50)
		r.send(plugged, "lid.close")
		r.read(true, 50)
		r.send("lid.open")
		r.read(false, 50)
		r.checkStarts()
		r.send(plugged, "lid.close")
		r.wait(time.Minute)
		r.checkStarts("sleep@3s")
	})
}

func TestAReloadRunsOnlyNewAndChangedStateRules(t *testing.T) {
	withRig(t, files{"same": onOff, "edited": "while=lid-closed|action=old|undo=old-off", "gone": "while=lid-closed|action=x|undo=gone-off"}, func(r *rig) {
		r.send("lid.close")
		r.wait(time.Second)
		r.load(files{"same": "# A comment|" + onOff, "edited": "while=lid-closed|action=new", "added": "while=lid-closed|delay=1s|action=added"})
		r.wait(time.Minute)
		starts := r.runner.Starts()[3:]
		slices.Sort(starts)
		r.check("starts", starts, "added@2s", "gone-off@1s", "new@1s", "old-off@1s")
	})
}

func TestARestartOrCrashRepeatsNoActionAndLosesNoDelayOrUndo(t *testing.T) {
	rules := files{"a": onOff, "b": "while=lid-closed|delay=10s|action=late"}
	for _, end := range []func(*rig) []byte{(*rig).stop, (*rig).crash} {
		withRig(t, rules, func(r *rig) {
			r.send("lid.close")
			r.wait(2 * time.Second)
			r.start(rules, end(r))
			r.wait(time.Minute)
			r.start(rules, end(r))
			r.wait(time.Minute)
			r.checkStarts("on@0s", "late@10s")

			saved := end(r)
			r.memory.State.LidClosed = false
			r.start(rules, saved)
			r.checkStarts("on@0s", "late@10s", "off@2m5s")
		})
	}
}

func TestASleepWhileTheDaemonIsAwayStartsAStateOver(t *testing.T) {
	withRig(t, files{"a": onOff}, func(r *rig) {
		r.send("lid.close")
		saved := r.stop()
		r.slept = time.Hour
		r.start(files{"a": onOff}, saved)
		r.wait(time.Minute)
		r.checkStarts("on@0s", "on@11s")
	})
}

func TestAWaitingUndoOutlivesARestart(t *testing.T) {
	rules := files{"a": "while=lid-closed|busy=queue|action=on takes=1m|undo=off"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close", "lid.open")
		r.restart(rules)
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@1m0s")
	})
}

func TestABootForgetsTheLastOneAndInitialUndoes(t *testing.T) {
	rules := files{"a": "while=ac|action=on|undo=never", "b": "while=docked|initial=yes|action=x|undo=undocked"}
	withRig(t, rules, func(r *rig) {
		r.stop()
		r.wait(time.Second)
		r.assemble(nil)
		r.load(rules)
		r.do(func() {
			r.RestoreStates(r.states)
			r.FinishStartup(true)
		})
		starts := r.runner.Starts()
		slices.Sort(starts)
		r.check("starts", starts, "on@0s", "on@1s", "undocked@1s")
	})
}

func TestAnActionThatHasNotBegunEndsWithItsState(t *testing.T) {
	withRig(t, files{"a": "while=lid-closed|busy=queue|action=on takes=1m"}, func(r *rig) {
		r.send("lid.close", "lid.open", "lid.close", "lid.open")
		r.wait(time.Hour)
		r.checkStarts("on@0s")
	})
	withRig(t, files{"a": "while=lid-closed|busy=queue|action=on takes=1m|undo=off"}, func(r *rig) {
		r.send("lid.close", "lid.open", "lid.close", "lid.open")
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@1m0s")
	})
}

func TestQuickChangesOfStateRunInOrder(t *testing.T) {
	withRig(t, files{"a": "while=lid-closed|action=on takes=1s|undo=off takes=1s"}, func(r *rig) {
		r.send("lid.close", "lid.open", "lid.close", "lid.open")
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@1s", "on@2s", "off@3s")
	})
}

func TestACrashLosesNoActionOrUndoThatWaitsItsTurn(t *testing.T) {
	rules := files{"a": "while=lid-closed|action=on takes=4s|undo=off takes=4s"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close", "lid.open")
		r.start(rules, r.crash())
		r.wait(4 * time.Second)
		r.checkStarts("on@0s", "off@4s")
		r.send("lid.close")
		r.start(rules, r.crash())
		r.wait(time.Minute)
		r.checkStarts("on@0s", "off@4s", "on@8s")
	})
}

func TestANewRuleWaitsForTheUndoOfTheOneThatItReplaces(t *testing.T) {
	const rule = "while=ac|busy=replace|action=on|undo=off takes=2s"
	withRig(t, files{"a": rule}, func(r *rig) {
		r.load(files{"a": rule + "|timeout=2h"})
		r.load(files{"a": rule + "|timeout=1h"})
		r.wait(time.Minute)
		r.load(files{"renamed": rule})
		r.wait(time.Minute)
		r.checkStarts("on@0s", "off@0s", "on@2s", "off@1m0s", "on@1m2s")
	})
}

func TestOneRulesSleepsDoNotKeepAnothersDelayFromEnding(t *testing.T) {
	for _, slept := range []bool{false, true} {
		withKernel(t, files{"a": "while=lid-closed|delay=10s|action=suspend", "b": "while=docked|delay=30s|action=hibernate"}, func(r *rig, _ *fakeSystem) {
			r.send("lid.close", "dock.attach")
			for seen := 0; !slices.ContainsFunc(r.runner.Starts(), func(s string) bool { return strings.HasPrefix(s, "hibernate") }); {
				if time.Since(r.runner.began) > time.Minute {
					t.Fatalf("slept=%v: only %v", slept, r.runner.Starts())
				}
				if starts := len(r.runner.Starts()); starts > seen {
					seen = starts
					r.fallAsleep(event.KindHibernate)
					r.endSleep(slept)
				}
				r.wait(time.Second)
			}
		})
	}
}

func TestALaptopThatWakesInABagAtACriticalLevelHibernates(t *testing.T) {
	withKernel(t, files{"a": "while=lid-closed|delay=10s|action=suspend", "b": critical}, func(r *rig, _ *fakeSystem) {
		r.battery(false, machine.Discharging, 9)
		r.send("lid.close")
		r.wait(10 * time.Second)
		r.fallAsleep(event.KindHibernate)
		r.endSleep(true)
		r.battery(false, machine.Discharging, 3)
		r.wait(30 * time.Second)
		r.battery(false, machine.Discharging, 3)
		r.checkStarts("suspend@10s", "hibernate@40s")
	})
}

func TestARestartKeepsAnUndoThatWaitsBehindALongAction(t *testing.T) {
	rules := files{"a": "while=lid-closed|busy=queue|action=on takes=10m|undo=off"}
	for last, want := range map[string][]string{"lid.open": {"on@0s", "off@10m0s"}, "lid.close": {"on@0s", "off@10m0s", "on@10m0s"}} {
		withRig(t, rules, func(r *rig) {
			r.send("lid.close", "lid.open", "lid.close", last)
			r.wait(time.Minute)
			r.restart(rules)
			r.restart(rules)
			r.wait(time.Hour)
			r.checkStarts(want...)
		})
	}
}

func TestHysteresisDoesNotConfirmAFalseReading(t *testing.T) {
	rules := files{"a": "while=temperature>100C|delay=30s|action=hot|undo=cool"}
	withRig(t, rules, func(r *rig) {
		r.temperature(101, 96)
		r.wait(time.Hour - time.Second)
		r.restart(rules)
		r.temperature(101, 96)
		r.wait(time.Hour)
		r.checkStarts()
		r.temperature(101)
		r.wait(time.Minute)
		r.temperature(96)
		r.checkStarts("hot@2h0m30s")
	})
}

func TestARestartKeepsTheHysteresis(t *testing.T) {
	rules := files{"a": "while=temperature>90C|action=hot|undo=cool"}
	withRig(t, rules, func(r *rig) {
		r.temperature(92, 89)
		r.restart(rules)
		r.temperature(89, 91)
		r.checkStarts("hot@0s")
		r.restart(nil)
		if got := r.State().Temperature; got != machine.Unknown {
			t.Errorf("with no rule on it, the temperature is %d", got)
		}
	})
}

func TestOnlyARuleThatHasTakenTheLidTriesAFailedActionAgain(t *testing.T) {
	withRig(t, files{"a": "while=lid-closed|exclusive=yes|action=suspend exits=1", "b": "while=lid-closed|delay=1s|action=other exits=1"}, func(r *rig) {
		r.send("lid.close")
		r.wait(70 * time.Second)
		r.send("lid.open")
		r.wait(time.Hour)
		r.checkStarts("suspend@0s", "other@1s", "suspend@30s", "suspend@1m0s")
	})
	withRig(t, files{"a": "while=lid-closed|exclusive=yes|timeout=5s|action=suspend takes=1h"}, func(r *rig) {
		r.send("lid.close")
		r.wait(time.Minute)
		r.checkStarts("suspend@0s", "suspend@35s")
	})
	rules := files{"a": "while=lid-closed|exclusive=yes|action=suspend takes=500ms exits=1"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close")
		r.start(rules, r.crash())
		r.wait(time.Minute)
		r.checkStarts("suspend@0s", "suspend@31s")
	})
}

func TestTheLockFileHoldsAStatesActionBack(t *testing.T) {
	withRig(t, files{"a": onOff}, func(r *rig) {
		lock := filepath.Join(r.dir, "lock")
		peertest.Must(t, os.WriteFile(lock, nil, 0o600))
		r.send("lid.close")
		r.wait(time.Minute + time.Second)
		peertest.Must(t, os.Remove(lock))
		r.wait(time.Minute)
		r.checkStarts("on@1m5s")
	})
}

func TestStatusAndHistoryTellWhatHoldsAndWhatCountsDown(t *testing.T) {
	withRig(t, files{"a": "while=lid-closed|delay=10s|action=x", "b": "while=lid-closed docked|action=x", "c": "while=ac|action=x"}, func(r *rig) {
		r.send("lid.close")
		r.wait(4 * time.Second)
		var got []report.StateRule
		r.do(func() { got = r.StateRules() })
		closed, none := []machine.Condition{machine.LidClosed}, []machine.Condition{}
		if diff := cmp.Diff([]report.StateRule{
			{Name: "a", Holds: closed, Unmet: none, Phase: report.CountingDown, RemainingUsec: 6e6},
			{Name: "b", Holds: closed, Unmet: []machine.Condition{machine.Docked}, Phase: report.Inactive},
			{Name: "c", Holds: []machine.Condition{machine.OnAC}, Unmet: none, Phase: report.Active, Result: report.Succeeded},
		}, got); diff != "" {
			t.Error(diff)
		}
		last := r.history()[2]
		r.check("record", []string{string(last.Name), last.Fields[event.FieldHolds], last.Outcomes[0].Reason}, "state.begin", "lid-closed", "counting down from 10s")
		r.send("lid.open")
		r.check("reason", []string{r.history()[2].Outcomes[0].Reason}, "lid-closed no longer holds")
	})
}

// These are the first release's lid-grace and critical-battery.
func TestCopiesOfTheOldExamplesWorkAsTheyDid(t *testing.T) {
	withRig(t, files{
		"lid":      "on=lid.close|when=battery undocked|delay=10s|exclusive=yes|action=suspend",
		"critical": "on=battery.below 4%|when=battery|delay=30s|initial=yes|action=hibernate",
	}, func(r *rig) {
		r.read(true, 50)
		r.send("lid.close")
		r.read(false, 50)
		r.wait(time.Minute)
		r.send("lid.open", "lid.close")
		r.read(false, 3)
		r.wait(30 * time.Second)
		r.read(false, 3)
		r.send("sleep.resume")
		r.wait(time.Hour)
		r.checkStarts("suspend@1m10s", "hibernate@1m30s")
	})
}
