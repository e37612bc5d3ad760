package dispatch_test

import (
	"fmt"
	"testing"
	"time"

	"acpid-ng/internal/event"
)

func TestQueueOrder(t *testing.T) {
	withRig(t, files{"actions": "a:signal/USR1::!a takes=1h|b:signal/USR1:queue=hipri:!b takes=1h|" +
		"c:signal/USR1:first:!c takes=1h|d:signal/USR1:queue=hipri,first:!d takes=1h|e:signal/USR1::!e"}, func(r *rig) {
		r.signal("USR1")
		r.checkStarts("d@0s", "b@0s", "c@0s", "a@0s", "e@0s")
	})
}

func TestAHighMessagePicksTheHighQueue(t *testing.T) {
	withRig(t, files{"actions": "a:set/idle:queue=normal:!a|b:set/idle::!b"}, func(r *rig) {
		r.sendWith("message.pwr", event.Fields{event.FieldText: "set/idle"})
		r.sendWith("message.pwr", event.Fields{event.FieldText: "set/idle", event.FieldPriority: event.PriorityHigh})
		r.checkStarts("a@0s", "b@0s", "b@0s", "a@0s")
	})
}

func TestRetriesBackOffAndBlockTheNormalQueue(t *testing.T) {
	withRig(t, files{"actions": "a:signal/USR1:retry=4:!a unstartable|b:signal/USR1::!b"}, func(r *rig) {
		r.signal("USR1")
		r.wait(time.Minute)
		r.checkStarts("a@0s", "a@1s", "a@3s", "a@6s", "b@6s")
		r.checkResults("a failed", "b succeeded")
	})
}

func TestAStuckHighTaskHoldsOnlyNormalOnes(t *testing.T) {
	withRig(t, files{"actions": "n:signal/USR1::!n|a:signal/USR1:queue=hipri,retry=2:!a unstartable|b:signal/USR1:queue=hipri:!b"}, func(r *rig) {
		r.signal("USR1")
		r.wait(time.Minute)
		r.checkStarts("a@0s", "b@0s", "a@1s", "n@1s")
	})
}

func TestLimit(t *testing.T) {
	withRig(t, files{"actions": "a:signal/USR1:limit=2:!a takes=4s"}, func(r *rig) {
		for range 3 {
			r.signal("USR1")
		}
		r.wait(time.Minute)
		r.checkStarts("a@0s", "a@0s", "a@6s")
	})
}

func TestStopHoldsOnlyTheQueues(t *testing.T) {
	withRig(t, files{
		"actions": "stop:signal/USR1::stop|start:signal/USR2:always:start|a:signal/PWR::!a|b:signal/PWR:always:!b",
		"lid":     "on=lid.close|action=lid",
	}, func(r *rig) {
		r.signal("USR1")
		r.signal("PWR")
		r.send("lid.close")
		r.signal("USR2")
		r.signal("PWR")
		r.checkStarts("b@0s", "lid@0s", "a@0s", "b@0s")
		r.checkResults("stop succeeded", "a dropped", "b succeeded", "lid succeeded", "start succeeded", "a succeeded", "b succeeded")
	})
}

func TestTerminationSequence(t *testing.T) {
	const sequence = "term:signal/TERM:queue=hipri,always:term|stop:pwrd/terminate:queue=hipri:stop|" +
		"work:pwrd/terminate::!work takes=2s exits=5|idle:pwrd/terminate::%s|exit:pwrd/terminate::%s"
	for _, c := range []struct{ idle, exit, want string }{{"idle", "exit", "[5]"}, {"idle 6", "exit", "[6]"}, {"idle", "exit 7", "[7]"}} {
		withRig(t, files{"actions": fmt.Sprintf(sequence, c.idle, c.exit)}, func(r *rig) {
			r.signal("TERM")
			r.wait(2*time.Second - 1)
			early := fmt.Sprint(r.exits)
			r.wait(1)
			r.check("exits", []string{early, fmt.Sprint(r.exits)}, "[]", c.want)
		})
	}
	withRig(t, files{"actions": fmt.Sprintf(sequence, "idle", "exit")}, func(r *rig) {
		r.signal("TERM")
		r.signal("TERM")
		r.check("exits after a second term", []string{fmt.Sprint(r.exits)}, "[3]")
	})
}

func TestSchedulingIsResolvedForTheTask(t *testing.T) {
	withRig(t, files{"actions": "a:signal/PWR:sched=ts@max:!a|b:signal/PWR:sched=fifo@min:!b|c:signal/PWR:sched=5:!c"}, func(r *rig) {
		r.signal("PWR")
		var got []string
		for _, job := range r.runner.Jobs() {
			got = append(got, fmt.Sprint(*job.Scheduling))
		}
		r.check("scheduling", got, "{0 -20}", "{1 1}", "{0 5}")
	})
}

func TestDeliverReachesRunningTasks(t *testing.T) {
	withRig(t, files{"actions": "ear:signal/PWR::!a takes=1m|deaf:signal/PWR:noforward:!b takes=1m"}, func(r *rig) {
		deliver := func(address string) string {
			n, err := r.Scheduler.Deliver(r.t.Context(), address, "set/idle")
			return fmt.Sprint(n, err)
		}
		r.signal("PWR")
		r.signal("PWR")
		got := []string{deliver("ear"), deliver("deaf"), deliver("nobody")}
		r.wait(time.Hour)
		r.check("deliveries", append(got, deliver("ear")), "2 <nil>", "0 <nil>", "0 <nil>", "0 <nil>")
	})
}
