package dispatch_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"acpid-ng/service/dispatch"
)

func TestAPowerOffWaitsForTheDrain(t *testing.T) {
	withRig(t, files{"10-drain": "event=button/power.*|action=drain takes=8s", "20-off": "event=button/power.*|action=off"}, func(r *rig) {
		r.send(keyPress)
		r.wait(time.Minute)
		r.checkStarts("drain@0s", "off@8s")
	})
}

func TestAPlugWaitsForASlowUnplug(t *testing.T) {
	withRig(t, files{"a": "on=ac.offline|action=saving takes=8s", "b": "on=ac.online|action=fast"}, func(r *rig) {
		r.read(true, 50)
		r.read(false, 50)
		r.read(true, 50)
		r.wait(time.Minute)
		r.checkStarts("saving@0s", "fast@8s")
	})
}

func TestAnActionAndItsUndoNeverOverlap(t *testing.T) {
	for _, keys := range []string{"", "user=root|", "busy=queue|"} {
		withRig(t, files{"a": "while=docked|" + keys + "action=open takes=8s|undo=shut takes=8s"}, func(r *rig) {
			r.send("dock.attach", "dock.detach", "dock.attach")
			r.wait(time.Minute)
			r.check(keys, r.runner.Starts(), "open@0s", "shut@8s", "open@16s")
		})
	}
}

func TestAnUndoEndsAnActionThatIsReplacedOrAUnitsStart(t *testing.T) {
	for rule, want := range map[string][]string{
		"busy=replace|action=open takes=1h|undo=shut": {"open@0s", "shut@0s"},
		"unit=slow": {"systemctl stop -- 'slow.service'@5s"},
	} {
		withRig(t, files{"a": "while=docked|" + rule}, func(r *rig) {
			r.send("dock.attach", "dock.detach")
			r.wait(time.Minute)
			r.checkStarts(want...)
		})
	}
}

func TestAnUndoWaitsForAnActionOfTheLastDaemon(t *testing.T) {
	for _, keys := range []string{"", "user=root|"} {
		for _, onRecord := range []bool{true, false} {
			rules := files{"a": "while=lid-closed|" + keys + "action=open takes=1m|undo=shut"}
			withRig(t, rules, func(r *rig) {
				r.send("lid.close")
				r.wait(10 * time.Second)
				saved := r.stop()
				if !onRecord {
					saved = []byte("null")
				}
				r.start(rules, saved)
				r.send("lid.open")
				r.wait(time.Hour)
				r.checkStarts("open@0s", "shut@1m0s")
			})
		}
	}
}

func TestOnlyAnActionThatMayStayOpenGivesWay(t *testing.T) {
	for keys, next := range map[string]string{
		"": "1m0s", "busy=queue|": "1m0s", "timeout=2min|": "1m0s", "user=root|": "5s", "busy=skip|": "5s", "busy=replace|": "5s",
	} {
		for _, restarts := range []bool{false, true} {
			rules := files{"a": "event=^x 1|" + keys + "action=first takes=1m", "b": "event=^x 2|action=next"}
			withRig(t, rules, func(r *rig) {
				r.send("x 1", "x 2")
				if restarts {
					r.restart(rules)
				}
				r.wait(time.Hour)
				r.check(keys, r.runner.Starts(), "first@0s", "next@"+next)
			})
		}
	}
}

func TestAUsersOwnActionGivesWayButNotToItsUndo(t *testing.T) {
	withRig(t, files{"a": "on=ac.*|action=show takes=1m", "b": "while=battery|delay=1s|action=open takes=1m|undo=shut"}, func(r *rig) {
		r.read(true, 50)
		r.read(false, 50)
		r.wait(2 * time.Second)
		r.read(true, 50)
		r.wait(time.Hour)
		r.checkStarts("show@0s", "open@1s", "show@5s", "shut@1m1s")
	}, func(o *dispatch.Options) { o.User = "bob" })
}

func TestTheNextActionWaitsForAWholeList(t *testing.T) {
	rules := lidList(`exec "a takes=4s"; exec "b takes=8s";`)
	rules["open"] = "on=lid.open|action=open"
	withRig(t, rules, func(r *rig) {
		r.send("lid.close", "lid.open")
		r.wait(20 * time.Second)
		r.checkStarts("a@0s", "b@4s", "open@12s")
	})
}

func TestASleepDoesNotWaitForTheActionsOfTheLastWakeUp(t *testing.T) {
	withRig(t, files{
		"a": "on=sleep.resume|action=hangs takes=1h", "b": "on=sleep.resume|action=behind",
		"c": "on=sleep.prepare|action=slow takes=8s", "d": "on=sleep.prepare|action=lock", "e": "on=sleep.request|action=asked",
	}, func(r *rig) {
		r.send("sleep.resume")
		r.wait(time.Minute)
		r.send("sleep.prepare", "sleep.request")
		r.wait(2 * time.Hour)
		r.checkStarts("hangs@0s", "behind@1m0s", "slow@1m0s", "lock@1m5s", "asked@1m5s")
	})
}

func TestAWakeUpWaitsForTheActionsBeforeTheSleep(t *testing.T) {
	withRig(t, files{"a": "on=sleep.prepare|action=down takes=8s", "b": "on=sleep.prepare|action=lock", "c": "on=sleep.resume|action=up"}, func(r *rig) {
		r.send("sleep.prepare", "sleep.resume")
		r.wait(time.Minute)
		r.checkStarts("down@0s", "lock@5s", "up@8s")
	})
}

func TestAWarningThatStaysOpenDoesNotHoldBackALowerLevel(t *testing.T) {
	withRig(t, files{"a": "on=battery.below 15%|action=dialog takes=10h", "b": "on=battery.below 3%|action=hibernate"}, func(r *rig) {
		r.read(false, 50)
		r.read(false, 14)
		r.wait(time.Minute)
		r.read(false, 2)
		r.wait(time.Minute)
		r.checkStarts("dialog@0s", "hibernate@1m0s")
	})
}

func TestALowBatteryDoesNotWaitForTheAdaptersAction(t *testing.T) {
	withRig(t, files{
		"a": "on=ac.offline|action=hangs takes=1h", "b": "on=battery.below 5%|action=save takes=8s", "c": "on=battery.below 5%|action=off",
	}, func(r *rig) {
		r.read(true, 50)
		r.read(false, 50)
		r.wait(time.Minute)
		r.read(false, 4)
		r.wait(time.Minute)
		r.checkStarts("hangs@0s", "save@1m0s", "off@1m8s")
	})
}

func TestABusyRuleThatWaitsAtOneDeviceStillServesTheOthers(t *testing.T) {
	for policy, early := range map[string][]string{"queue": {"y 1@5s"}, "skip": nil} {
		withRig(t, files{"a": "event=^x 0|action=hangs takes=1h", "b": "event=[1-3]|busy=" + policy + "|action=%e"}, func(r *rig) {
			r.send("x 0", "x 1", "y 1")
			r.wait(time.Minute)
			r.send("y 2")
			r.wait(2 * time.Hour)
			r.checkStarts(append(append([]string{"hangs@0s"}, early...), "y 2@1m0s", "x 1@1h0m0s")...)
		})
	}
}

func TestAnActionThatHoldsOthersBackIsNamed(t *testing.T) {
	for _, c := range []struct{ keys, next string }{{"", "x 2"}, {"busy=queue|", "y 2"}} {
		var log bytes.Buffer
		withRig(t, files{"slow": "event=.|" + c.keys + "action=a takes=10m"}, func(r *rig) {
			check := func(lines int, want ...string) {
				t.Helper()
				r.do(func() {
					r.check("rules", r.Scheduler.Blockers(), want...)
					if got := strings.Count(log.String(), "rule=slow"); got != lines {
						t.Errorf("the log names the rule %d times, want %d: %s", got, lines, &log)
					}
				})
			}
			r.send("x 1")
			r.wait(time.Minute)
			r.send(c.next)
			r.wait(29 * time.Second)
			check(0)
			r.wait(time.Second)
			check(1, "slow")
			r.wait(5 * time.Minute)
			check(1, "slow")
			r.wait(5 * time.Minute)
			check(1)
		}, func(o *dispatch.Options) {
			o.Scheduler.Log = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
		})
	}
}
