package dispatch_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
)

var boardButton = files{"tap": "on=button.power|taps=1|action=tap", "hold": "on=button.power|hold=3s|action=hold"}

// gesture sends a gesture of the power key as a device does once it is complete.
func (r *rig) gesture(g event.Gesture) { r.gestureSince(time.Now().Add(-g.Hold), "event1", g) }

func (r *rig) gestureSince(began time.Time, node string, g event.Gesture) {
	key, value := g.Field()
	ev, err := event.Parse("button.power", event.Fields{key: value})
	peertest.Must(r.t, err)
	ev.Node, ev.Began = node, began
	r.do(func() { r.Handle(ev) })
}

var tap, hold = event.Gesture{Taps: 1}, event.Gesture{Hold: 3 * time.Second}

func TestAPrivateKeyReachesOnlyItsRules(t *testing.T) {
	var log bytes.Buffer
	withRig(t, files{
		"mine": "on=key.f13|action=mine $ACPID_EVENT", "glob": "on=*|action=glob", "line": "event=.*|action=line",
		"devd.conf": `notify 0 { action "devd"; };`,
	}, func(r *rig) {
		r.send("key.f14", "key.f13")
		r.checkStarts("mine key.f13@0s")
		r.check("lines and signals", append(r.lines, r.signals...))
		r.do(func() {
			if events, _ := r.Counts(); events != 1 || len(r.History()(true)) != 1 || len(r.History()(false)) != 0 {
				t.Errorf("%d events; root sees %v, others %v", events, r.History()(true), r.History()(false))
			}
		})
	}, func(opts *dispatch.Options) {
		opts.LogEvents, opts.Scheduler.Log = true, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	})
	if text := log.String(); strings.Contains(text, "key.f1") || !strings.Contains(text, "action ended") {
		t.Errorf("the log is:\n%s", text)
	}
}

func TestAGestureRunsOnceForTwoDevices(t *testing.T) {
	withRig(t, boardButton, func(r *rig) {
		r.send(keyPress)
		pressed := time.Now()
		r.gesture(tap)
		r.wait(900 * time.Millisecond)
		r.gestureSince(pressed, "event2", tap)
		r.gesture(tap)
		r.checkResults("tap succeeded", "tap skipped", "tap succeeded")
		r.check("signals", r.signals, "button.power")
	})
}

func TestADropRuleHidesGesturesToo(t *testing.T) {
	for _, trigger := range []string{"on=button.power", "event=button/power"} {
		withRig(t, files{"hold": boardButton["hold"], "guard": trigger + "|when=lid-closed|action=<drop>"}, func(r *rig) {
			r.gesture(hold)
			r.wait(time.Second)
			r.send("lid.close")
			r.gesture(hold)
			r.checkStarts("hold@0s")
		})
	}
}

func TestThePressThatWakesIsNoGesture(t *testing.T) {
	for _, slept := range []time.Duration{0, time.Hour} {
		withKernel(t, boardButton, func(r *rig, system *fakeSystem) {
			r.fallAsleep(event.KindSuspend)
			r.slept += slept
			r.gesture(tap)
			system.kernel.Successes++
			r.endSleep(true)
			r.wait(time.Second)
			r.gesture(tap)
			r.wait(2 * time.Second)
			r.gesture(hold)
			r.checkStarts()
			r.wait(2 * time.Second)
			r.gesture(tap)
			r.gesture(hold)
			r.checkStarts("tap@5s", "hold@5s")
		})
	}
}

func TestAHoldWorksWhileASleepHangs(t *testing.T) {
	withKernel(t, boardButton, func(r *rig, _ *fakeSystem) {
		r.fallAsleep(event.KindSuspend)
		r.wait(10 * time.Second)
		r.gesture(hold)
		r.checkStarts("hold@10s")
	})
}

func TestDelayedKeysOutliveARestartAndStayPrivate(t *testing.T) {
	ruleFiles := files{"hold": "on=button.power|hold=3s|delay=5s|action=hold", "key": "on=key.ctrl+f9|delay=6s|action=key"}
	withRig(t, ruleFiles, func(r *rig) {
		r.gesture(hold)
		r.send("key.ctrl+f9")
		r.restart(ruleFiles)
		r.wait(time.Minute)
		r.checkResults("hold succeeded", "key succeeded")
		r.do(func() {
			if public := r.History()(false); len(public) != 1 || public[0].Name != event.ButtonPower {
				t.Errorf("others see %v", public)
			}
		})
	})
}
