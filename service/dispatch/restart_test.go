package dispatch_test

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
)

func (r *rig) saveTasks(changes dispatch.PendingChanges) {
	for key, p := range changes {
		if r.tasks[key] = p; p == nil {
			delete(r.tasks, key)
		}
	}
}

// crash returns the tasks that are on record.
func (r *rig) crash() []byte {
	r.do(func() {})
	r.endLoop()
	synctest.Wait()
	r.supervisor.Close(ended(r.t))
	var pending []*dispatch.Pending
	for _, key := range slices.Sorted(maps.Keys(r.tasks)) {
		pending = append(pending, r.tasks[key])
	}
	saved, err := json.Marshal(pending)
	peertest.Must(r.t, err)
	return saved
}

func ended(t *testing.T) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	return ctx
}

// stop is crash after a clean exit.
func (r *rig) stop() []byte {
	r.do(r.Halt)
	r.close()
	return r.crash()
}

func (r *rig) start(ruleFiles files, saved []byte) {
	var pending []dispatch.Pending
	peertest.Must(r.t, json.Unmarshal(saved, &pending))
	// Tokens begin with the time of the start.
	time.Sleep(time.Second)
	r.assemble(new(r.memory))
	r.load(ruleFiles)
	r.do(func() {
		r.RestoreStates(r.states)
		r.Resume(pending, r.runner.leftovers())
		if r.memory.State.LidClosed {
			found := event.New(event.LidClose, "lid", nil)
			found.Origin, found.Audience = event.Baseline, event.ByName
			r.Handle(found)
		}
		r.FinishStartup(false)
	})
}

// restart takes a second.
func (r *rig) restart(ruleFiles files) { r.start(ruleFiles, r.stop()) }

func lidList(commands string) files {
	return files{"apmd.conf": "apm_event SUSPENDREQ { " + commands + " }"}
}

func TestWaitingTasksOutliveARestartInOrder(t *testing.T) {
	rules := files{"a": "event=^x|action=%e takes=5s", "b": "on=lid.close|delay=10s|action=delayed"}
	withRig(t, rules, func(r *rig) {
		r.send("x 1", "x 2", "lid.close")
		r.wait(2 * time.Second)
		told := slices.Concat(r.lines, r.signals)
		r.restart(rules)
		r.wait(time.Minute)
		r.checkStarts("x 1@0s", "x 2@5s", "delayed@10s")
		r.check("lines and signals", slices.Concat(r.lines, r.signals), told...)
	})
}

func TestSerialHoldsOverARestart(t *testing.T) {
	rules := files{"a": "event=.|action=%e takes=1m"}
	withRig(t, rules, func(r *rig) {
		r.send("x 1", "y 2")
		r.wait(20 * time.Second)
		r.restart(rules)
		r.wait(time.Hour)
		r.checkStarts("x 1@0s", "y 2@1m0s")
	}, func(opts *dispatch.Options) { opts.Scheduler.Serial = true })
}

func TestARunningActionKeepsItsRuleBusyAndItsTimeout(t *testing.T) {
	rules := files{"a": "event=.|busy=queue|timeout=1min|action=%e takes=1h"}
	for _, crashed := range []bool{false, true} {
		withRig(t, rules, func(r *rig) {
			r.send("x 1")
			r.wait(20 * time.Second)
			saved := r.stop()
			if crashed {
				saved = []byte("null")
			}
			r.start(rules, saved)
			r.send("x 2")
			r.wait(time.Hour)
			r.checkStarts("x 1@0s", "x 2@1m0s")
		})
	}
}

func TestAListGoesOnAfterARestart(t *testing.T) {
	const slow = `exec "a"; exec "b takes=10s"; exec "c";`
	for name, c := range map[string]struct {
		before, after string
		starts        []string
	}{
		"during a step":            {before: slow, starts: []string{"a@0s", "b@0s", "c@10s"}},
		"a step ends meanwhile":    {before: `exec "a takes=2500ms"; exec "b";`, starts: []string{"a@0s", "b@3s"}},
		"a step fails meanwhile":   {before: `exec "a takes=2500ms exits=1"; exec "b";`, starts: []string{"a@0s"}},
		"the list has changed":     {slow, `exec "new"; ` + slow, []string{"a@0s", "b@0s"}},
		"the list has become less": {slow, `exec "a";`, []string{"a@0s", "b@0s"}},
	} {
		withRig(t, lidList(c.before), func(r *rig) {
			r.send("lid.close")
			r.wait(2 * time.Second)
			r.restart(lidList(cmp.Or(c.after, c.before)))
			r.wait(time.Hour)
			r.check(name, r.runner.Starts(), c.starts...)
			if left := r.runner.leftovers(); len(left) > 0 {
				r.t.Errorf("%s: nobody released %v", name, left)
			}
		})
	}
}

func TestAListBetweenTwoStepsGoesOnAfterTwoRestarts(t *testing.T) {
	rules := lidList(`exec "a takes=1s"; exec "b takes=10s"; exec "c";`)
	withRig(t, rules, func(r *rig) {
		r.send("lid.close")
		r.do(r.Halt)
		r.wait(2 * time.Second)
		r.restart(rules)
		r.restart(rules)
		r.wait(time.Hour)
		r.checkStarts("a@0s", "b@3s", "c@13s")
	})
}

func TestAHungListKeepsItsVerdictOverARestart(t *testing.T) {
	for commands, want := range map[string]int{`exec "a takes=1h";`: 1, `reject; exec "a takes=1h";`: 0} {
		withRig(t, lidList(commands), func(r *rig) {
			r.send("lid.close")
			r.restart(lidList(commands))
			r.wait(time.Minute)
			if r.suspends != want {
				r.t.Errorf("%s: %d suspends, want %d", commands, r.suspends, want)
			}
		})
	}
}

func TestASleepBeforeOrDuringARestartIsNotRepeated(t *testing.T) {
	rules := lidList(`exec "a takes=1m"; exec "b takes=1h";`)
	for _, during := range []bool{false, true} {
		withRig(t, rules, func(r *rig) {
			r.send("lid.close")
			if !during {
				r.slept = time.Hour
			}
			saved := r.stop()
			r.slept = time.Hour
			r.start(rules, saved)
			r.wait(2 * time.Minute)
			r.checkStarts("a@0s", "b@1m0s")
			if order := r.zzz(); order != approvesOnly || r.suspends != 0 {
				r.t.Errorf("during=%v: zzz gave order %d, after %d suspends", during, order, r.suspends)
			}
		})
	}
}

func TestASleepBetweenTwoDaemonsCountsForEverySavedTask(t *testing.T) {
	rules := lidList(`exec "a takes=1m"; exec "b takes=1h";`)
	rules["first"] = "event=^x|delay=1h|action=x"
	for slept, want := range map[time.Duration]zzzResult{time.Hour: asksLogind, 2 * time.Hour: approvesOnly} {
		withRig(t, rules, func(r *rig) {
			r.slept = time.Hour
			r.restart(rules)
			r.send("x", "lid.close")
			saved := r.crash()
			r.slept = slept
			r.start(rules, saved)
			if order := r.zzz(); order != want {
				r.t.Errorf("slept %v: zzz gave order %d, want %d", slept, order, want)
			}
		})
	}
}

func TestAListThatRejectedARequestGoesOn(t *testing.T) {
	rules := lidList(`reject; exec "a takes=10s"; exec "b";`)
	withRig(t, rules, func(r *rig) {
		r.ask()
		r.restart(rules)
		r.wait(time.Hour)
		r.checkStarts("a@0s", "b@10s")
		r.checkResults("apmd-SUSPENDREQ vetoed")
	})
}

func TestATaskGetsMessagesAfterARestart(t *testing.T) {
	rules := files{"actions": "ear:signal/PWR::!ear takes=1h"}
	withRig(t, rules, func(r *rig) {
		r.signal("PWR")
		args := r.runner.Jobs()[0].Args
		fifo, err := os.Open(args[len(args)-1])
		peertest.Must(r.t, err)
		defer fifo.Close()
		r.restart(rules)
		if count, err := r.Scheduler.Deliver(r.t.Context(), "ear", "hello"); count != 1 {
			r.t.Fatalf("%d tasks took the message: %v", count, err)
		}
		message := make([]byte, 16)
		n, _ := fifo.Read(message)
		r.check("message", []string{string(message[:n])}, "hello\n")
	})
}

func TestAZzzAfterARestartDoesNotRepeatTheSleepItAnswers(t *testing.T) {
	rules := lidList(`exec "a takes=1m"; exec "b";`)
	withRig(t, rules, func(r *rig) {
		r.ask()
		r.restart(rules)
		if r.zzz() != approvesOnly {
			r.t.Error("logind would be asked for a second sleep")
		}
	})
}
