package dispatch_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"acpid-ng/service/dispatch"
)

func TestADevicesActionsStartInOrder(t *testing.T) {
	withRig(t, files{"a": "event=.|action=%e"}, func(r *rig) {
		r.send("x 1 takes=2s", "x 2 takes=8s", "x 3 unstartable", "x 4", "y 1")
		r.wait(time.Minute)
		r.checkStarts("x 1@0s", "y 1@0s", "x 2@2s", "x 3@10s", "x 4@10s")
		r.checkResults("a succeeded", "a succeeded", "a failed", "a succeeded", "a succeeded")
	})
}

func TestSerialRunsOneAtATime(t *testing.T) {
	withRig(t, files{"a": "event=.|action=%e"}, func(r *rig) {
		r.send("x 1 takes=1m", "y 1")
		r.wait(time.Hour)
		r.checkStarts("x 1@0s", "y 1@1m0s")
	}, func(o *dispatch.Options) { o.Scheduler.Serial = true })
}

func TestBusy(t *testing.T) {
	for policy, want := range map[string]struct{ starts, results []string }{
		"queue":   {[]string{"x 1@0s", "y 2@1m0s", "x 3@2m0s"}, []string{"a succeeded", "a succeeded", "a succeeded"}},
		"skip":    {[]string{"x 1@0s"}, []string{"a succeeded", "a skipped", "a skipped"}},
		"replace": {[]string{"x 1@0s", "y 2@0s", "x 3@0s"}, []string{"a cancelled", "a cancelled", "a succeeded"}},
	} {
		withRig(t, files{"a": "event=.|busy=" + policy + "|action=%e takes=1m"}, func(r *rig) {
			r.send("x 1", "y 2", "x 3")
			r.wait(time.Hour)
			r.checkStarts(want.starts...)
			r.checkResults(want.results...)
		})
	}
}

func TestTimeout(t *testing.T) {
	withRig(t, files{"a": "event=.|timeout=2s|action=%e"}, func(r *rig) {
		r.send("x 1 takes=1h", "x 2 takes=1s")
		r.wait(time.Minute)
		r.checkStarts("x 1@0s", "x 2@2s")
		r.checkResults("a timed-out", "a succeeded")
	})
}

func TestAQuickBurstLosesNothing(t *testing.T) {
	withRig(t, files{"a": "event=^x|action=%e takes=10ms"}, func(r *rig) {
		for i := range 2000 {
			r.send(fmt.Sprint("x ", i))
		}
		r.wait(time.Hour)
		if starts := r.runner.Starts(); len(starts) != 2000 {
			r.t.Errorf("%d actions ran", len(starts))
		}
	})
}

func TestAFloodSkipsToTheNewest(t *testing.T) {
	for _, busy := range []string{"", "busy=queue|"} {
		withRig(t, files{"a": "event=^x|" + busy + "action=%e takes=2s", "b": "event=rare|action=rare", "p": "on=button.power|action=power"}, func(r *rig) {
			r.send("x first", "x rare")
			for i := range 10000 {
				r.send(fmt.Sprint("x ", i%2))
			}
			r.send(keyPress)
			r.do(func() {
				if _, waiting := r.Load(); waiting > 4096 {
					r.t.Errorf("%d tasks wait", waiting)
				}
			})
			r.wait(time.Hour)
			starts, counters := r.runner.Starts(), r.Scheduler.Counters
			ranRare := slices.ContainsFunc(starts, func(s string) bool { return strings.HasPrefix(s, "rare@") })
			if !slices.Contains(starts, "power@0s") || !ranRare || starts[len(starts)-1] != "x 1@34s" || counters.Started+counters.Merged != 10004 {
				r.t.Errorf("%sstarts are %q, counters %+v", busy, starts, counters)
			}
		})
	}
}

func TestAStormOfDevicesIsBoundedAndYieldsToPower(t *testing.T) {
	withRig(t, files{"a": "event=^x|action=storm takes=1h", "p": "on=button.power|action=power"}, func(r *rig) {
		const storm = 17000
		for i := range storm {
			r.send(fmt.Sprintf("x%d y", i))
		}
		r.send(keyPress)
		var running, waiting int
		r.do(func() { running, waiting = r.Load() })
		if starts := r.runner.Starts(); running != 256 || running+waiting > 16384 || starts[len(starts)-1] != "power@0s" ||
			running+waiting+int(r.Scheduler.Counters.Dropped) != storm {
			r.t.Errorf("%d run, %d wait, counters are %+v", running, waiting, r.Scheduler.Counters)
		}
	})
}

func TestASlowStartIsOvertakenOnlyInAUsersManager(t *testing.T) {
	for keys, want := range map[string][]string{"": {"close@20s", "open@20s"}, "user=root|": {"open@5s", "close@20s"}} {
		withRig(t, files{"a": "on=lid.close|" + keys + "action=close belated", "b": "on=lid.open|action=open"}, func(r *rig) {
			r.send("lid.close", "lid.open")
			r.wait(time.Minute)
			r.checkStarts(want...)
		})
	}
}

func TestAnUnansweredStartHoldsItsLaneForAWhileAndOutlivesARestart(t *testing.T) {
	withRig(t, files{"a": "on=button.power|busy=skip|action=unanswered", "b": "on=button.power|action=b"}, func(r *rig) {
		r.send(keyPress)
		r.wait(time.Minute)
		r.checkStarts("b@30s")
		r.stop()
		var pending []string
		for _, p := range r.tasks {
			pending = append(pending, p.Rule.Name)
		}
		r.check("pending", pending, "a")
	})
}

func TestAUsersRuleThatNeverExitsHoldsBackOnlyItself(t *testing.T) {
	withRig(t, files{"a": "event=^x [0-9]|user=root|action=%e takes=1h", "b": "event=^x other|action=other"}, func(r *rig) {
		for i := range 70 {
			r.send(fmt.Sprint("x ", min(i, 65)))
			r.wait(10 * time.Second)
		}
		r.send("x other")
		r.wait(3 * time.Hour)
		r.check("the last starts", r.runner.Starts()[63:], "x 63@10m30s", "other@11m40s", "x 64@1h0m0s", "x 65@1h0m10s")
	})
}

func TestManySlowDevicesStayBounded(t *testing.T) {
	withRig(t, files{"a": "event=^x|action=a takes=1s"}, func(r *rig) {
		for i := range 20000 {
			r.send(fmt.Sprintf("x%d y", i%100))
		}
		r.do(func() {
			if running, waiting := r.Load(); running+waiting > 16384+100 {
				r.t.Errorf("%d run and %d wait", running, waiting)
			}
		})
	})
}
