package dispatch_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
)

func TestCrashesLoseNoStepAndRepeatNone(t *testing.T) {
	rules := lidList(`exec "first takes=700ms"; exec "second takes=300ms";`)
	rules["now"] = "event=^x|action=now %e takes=400ms"
	rules["queued"] = "event=^y|busy=queue|action=queued %e takes=900ms"
	rules["delayed"] = "event=^[xy]|delay=3s|action=delayed %e"
	for seed := range uint64(20) {
		withRig(t, rules, func(r *rig) {
			random := rand.New(rand.NewPCG(seed, 0))
			var want []string
			for i := range 30 {
				switch x, y := fmt.Sprint("x ", i), fmt.Sprint("y ", i); random.IntN(4) {
				case 0:
					r.send(x)
					want = append(want, "now "+x, "delayed "+x)
				case 1:
					r.send(y)
					want = append(want, "queued "+y, "delayed "+y)
				case 2:
					r.send("lid.close", "lid.open")
					want = append(want, "first", "second")
				default:
					r.start(rules, r.crash())
				}
				r.wait(time.Duration(random.IntN(500)) * time.Millisecond)
			}
			r.wait(time.Hour)
			var got []string
			for _, start := range r.runner.Starts() {
				label, _, _ := strings.Cut(start, "@")
				got = append(got, label)
			}
			slices.Sort(got)
			slices.Sort(want)
			r.check(fmt.Sprint("seed ", seed), got, want...)
			if len(r.tasks) > 0 {
				r.t.Errorf("seed %d: %d tasks stay on record", seed, len(r.tasks))
			}
		})
	}
}

func TestADelayEndsOnTimeOverCrashes(t *testing.T) {
	rules := files{"a": "on=ac.offline|delay=5min|action=poweroff"}
	for last, want := range map[bool][]string{false: {"poweroff@5m0s"}, true: nil} {
		withRig(t, rules, func(r *rig) {
			r.read(true, 50)
			r.read(false, 50)
			for range 3 {
				r.wait(time.Minute)
				r.start(rules, r.crash())
			}
			r.read(last, 50)
			r.wait(time.Hour)
			r.checkStarts(want...)
		})
	}
}

func TestAStepThatWasRecordedButNotSentRunsOnce(t *testing.T) {
	for _, trigger := range []string{"on=lid.close", "while=lid-closed"} {
		for _, end := range []func(*rig) []byte{(*rig).crash, (*rig).stop} {
			rules := files{"a": trigger + "|action=unsent"}
			withRig(t, rules, func(r *rig) {
				r.send("lid.close")
				r.start(rules, end(r))
				r.start(rules, end(r))
				r.wait(time.Hour)
				if starts := r.runner.Starts(); len(starts) != 1 {
					r.t.Errorf("%s: %v", trigger, starts)
				}
			})
		}
	}
}

func TestAStepThatWasNotSentDoesNotRunOnceItsRuleHasChanged(t *testing.T) {
	withRig(t, files{"a": "on=lid.close|action=unsent"}, func(r *rig) {
		r.send("lid.close")
		r.start(files{"a": "on=lid.close|action=other"}, r.crash())
		r.wait(time.Hour)
		r.checkStarts()
	})
}

func TestAnEventThatWaitsForAReadingOutlivesACrash(t *testing.T) {
	rules := files{"a": "event=^x|when=battery|action=<drop>", "b": "event=^x|action=x"}
	withRig(t, rules, func(r *rig) {
		r.read(true, 50)
		r.do(r.ExpectReading)
		r.send("x")
		r.start(rules, r.crash())
		r.checkStarts()
		r.read(true, 50)
		r.start(rules, r.crash())
		r.wait(time.Hour)
		r.checkStarts("x@1s")
		r.check("lines", r.lines, "x")
	})
}

func TestADelayThatTheFirstReleaseSavedRunsForTheTimeLeft(t *testing.T) {
	rules := files{"a": "on=lid.close|delay=10s|action=delayed"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close")
		var pending []dispatch.Pending
		peertest.Must(r.t, json.Unmarshal(r.stop(), &pending))
		pending[0].Due, pending[0].Wait = 0, 4*time.Second
		saved, err := json.Marshal(pending)
		peertest.Must(r.t, err)
		r.start(rules, saved)
		r.wait(time.Minute)
		r.checkStarts("delayed@5s")
	})
}

func TestCrashesKeepActionAndUndoInTurn(t *testing.T) {
	rules := files{"a": "while=lid-closed|action=on takes=700ms|undo=off takes=700ms"}
	for seed := range uint64(50) {
		withRig(t, rules, func(r *rig) {
			random := rand.New(rand.NewPCG(seed, 0))
			for range 20 {
				if step := random.IntN(5); step == 0 {
					r.start(rules, r.crash())
				} else {
					r.send([]string{"lid.close", "lid.open"}[step%2])
				}
				r.wait(time.Duration(random.IntN(400)) * time.Millisecond)
			}
			r.send("lid.open", "lid.close")
			r.wait(time.Hour)
			starts := r.runner.Starts()
			for i, start := range starts {
				if !strings.HasPrefix(start, []string{"on@", "off@"}[i%2]) || len(starts)%2 == 0 {
					r.t.Fatalf("seed %d: %v", seed, starts)
				}
			}
		})
	}
}

func TestAStepThatWasNotSentKeepsItsTurnOverALongOutage(t *testing.T) {
	rules := files{"a": "on=lid.close|action=unsent takes=2s", "b": "on=lid.close|action=next"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close")
		saved := r.crash()
		time.Sleep(time.Minute - time.Second)
		r.start(rules, saved)
		r.wait(time.Hour)
		r.checkStarts("unsent@1m0.001s", "next@1m2.001s")
	})
}

func TestEqualDelaysKeepTheirOrderOverACrash(t *testing.T) {
	rules := files{"a": "on=lid.close|delay=10s|action=save", "b": "on=lid.close|delay=10s|action=poweroff"}
	withRig(t, rules, func(r *rig) {
		r.send("lid.close")
		r.start(rules, r.crash())
		r.start(rules, r.crash())
		r.wait(time.Hour)
		starts := r.runner.Starts()
		if len(starts) != 2 || !strings.HasPrefix(starts[0], "save") {
			r.t.Errorf("the starts are %v", starts)
		}
	}, func(opts *dispatch.Options) {
		// On a real machine, no two readings of the two clocks are equally far apart.
		exact, lag := opts.Uptime, time.Second
		opts.Uptime = func() time.Duration {
			lag -= time.Millisecond
			return exact() + lag
		}
	})
}
