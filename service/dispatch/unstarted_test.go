package dispatch_test

import (
	"errors"
	"testing"
	"time"

	"acpid-ng/internal/report"
	"acpid-ng/units"
)

var errRefused = errors.New("refused")

func (r *fakeRunner) refuse() { r.err.Store(&errRefused) }
func (r *fakeRunner) accept() { r.err.Store(nil) }

func withRefusals(t *testing.T, ruleFiles files, test func(*rig, *fakeRunner)) {
	t.Helper()
	withRig(t, ruleFiles, func(r *rig) { test(r, r.runner) })
}

func TestAnActionThatCouldNotStartStaysDue(t *testing.T) {
	withRefusals(t, files{"a": onOff}, func(r *rig, runner *fakeRunner) {
		runner.refuse()
		r.send("lid.close")
		r.wait(time.Minute)
		r.do(func() {
			state := r.StateRules()[0]
			r.check("state", []string{string(state.Phase), state.Reason}, string(report.Due), "it did not start: refused")
		})
		runner.accept()
		r.do(r.RetryStarts)
		r.wait(time.Hour)
		r.send("lid.open")
		r.checkStarts("on@1m0s", "off@1h1m0s")
	})
}

func TestAnActionThatCouldNotStartStaysDueOverACrash(t *testing.T) {
	withRefusals(t, files{"a": onOff}, func(r *rig, runner *fakeRunner) {
		runner.refuse()
		r.send("lid.close")
		r.wait(2 * time.Second)
		runner.accept()
		r.start(files{"a": onOff}, r.crash())
		r.wait(time.Hour)
		r.checkStarts("on@3s")
	})
}

func TestAnActionThatCouldNotStartOwesNoUndo(t *testing.T) {
	// The state ends during the start, or after it.
	for _, lasts := range []time.Duration{0, 2 * time.Second} {
		for _, keys := range []string{"", "|busy=queue", "|busy=replace"} {
			withRefusals(t, files{"a": onOff + keys}, func(r *rig, runner *fakeRunner) {
				runner.refuse()
				r.send("lid.close")
				r.wait(lasts)
				runner.accept()
				r.send("lid.open")
				r.wait(time.Hour)
				r.restart(files{"a": onOff + keys})
				r.checkStarts()
			})
		}
	}
}

func TestAnUndoThatCouldNotStartStaysOwed(t *testing.T) {
	withRefusals(t, files{"a": onOff}, func(r *rig, runner *fakeRunner) {
		r.send("lid.close")
		runner.refuse()
		r.send("lid.open")
		r.wait(2 * time.Second)
		runner.accept()
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@6s")
	})
}

func TestAStartThatKeepsFailingIsTriedLessAndLessOften(t *testing.T) {
	for _, refused := range []string{"lid.close", "lid.open"} {
		withRefusals(t, files{"a": onOff}, func(r *rig, runner *fakeRunner) {
			if refused == "lid.open" {
				r.send("lid.close")
			}
			runner.refuse()
			r.send(refused)
			// Each reading has the states reviewed.
			for i := range 3600 {
				r.read(true, 50+i%2)
				r.wait(time.Second)
			}
			if tries := runner.refusals.Load(); tries != 17 {
				t.Errorf("%s: %d tries in an hour", refused, tries)
			}
		})
	}
}

func TestAnActionThatMayHaveStartedIsNotRepeated(t *testing.T) {
	withRefusals(t, files{"a": onOff}, func(r *rig, runner *fakeRunner) {
		runner.err.Store(&units.ErrUncertain)
		r.send("lid.close")
		runner.accept()
		r.wait(time.Hour)
		r.send("lid.open")
		r.checkStarts("off@1h0m0s")
	})
}
