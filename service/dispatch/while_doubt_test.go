package dispatch_test

import (
	"testing"
	"time"
)

// crashAndLose starts a daemon whose record lacks what the while= rules did during lost.
func (r *rig) crashAndLose(ruleFiles files, lost func()) {
	earlier := r.states
	lost()
	saved := r.crash()
	r.states = earlier
	r.states.InDoubt = true
	r.start(ruleFiles, saved)
}

func TestALostLineRepeatsNeitherActionNorUndo(t *testing.T) {
	rules := files{"a": "while=lid-closed|action=on|undo=off"}
	withRig(t, rules, func(r *rig) {
		r.crashAndLose(rules, func() { r.send("lid.close") })
		r.checkStarts("on@0s")
		r.crashAndLose(rules, func() { r.send("lid.open") })
		r.checkStarts("on@0s", "off@1s")
		r.send("lid.close")
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@1s", "on@2s")
	})
}

func TestALostLineSparesACountdownThatHasNotEnded(t *testing.T) {
	rules := files{"a": "while=lid-closed|delay=1min|action=on"}
	for _, lost := range []time.Duration{time.Second, 2 * time.Minute} {
		withRig(t, rules, func(r *rig) {
			r.send("lid.close")
			r.crashAndLose(rules, func() { r.wait(lost) })
			r.wait(time.Hour)
			r.checkStarts("on@1m0s")
		})
	}
}
