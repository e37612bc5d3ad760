package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
)

func (r *rig) inject(names ...string) {
	r.t.Helper()
	for _, name := range names {
		ev, err := event.Parse(name, nil)
		peertest.Must(r.t, err)
		ev.Origin = event.Injected
		r.do(func() { r.Handle(ev) })
	}
}

func (r *rig) sleepForAnHour() {
	r.fallAsleep(event.KindSuspend)
	r.slept += time.Hour
	r.endSleep(true)
}

func TestAWakeUpEndsEachInjectedState(t *testing.T) {
	for injected, back := range map[string]string{
		"ac.offline": "ac.online", "lid.close": "lid.open", "dock.attach": "dock.detach", "tablet.enter": "tablet.leave",
		"headphone.plug": "headphone.unplug", "display.connect": "display.disconnect",
		"session.lock": "session.unlock", "session.idle": "session.active",
	} {
		withRig(t, nil, func(r *rig) {
			r.do(func() { r.Supplies(machine.Supplies{OnAC: true, Percent: machine.Unknown, Minutes: machine.Unknown}) })
			r.inject(injected)
			if r.memory.State != machine.Plain() {
				t.Errorf("after %s, a restart would find %+v", injected, r.memory.State)
			}
			r.sleepForAnHour()
			r.sleepForAnHour()
			r.check(injected, r.signals, injected, "sleep.prepare", back, "sleep.resume", "sleep.prepare", "sleep.resume")
			if got := r.State(); got != machine.Plain() {
				t.Errorf("after %s and a wake-up, the state is %+v", injected, got)
			}
		})
	}
}

func TestAnInjectedLidCausesOneSleep(t *testing.T) {
	withRig(t, files{"lid": "while=lid-closed|action=nap"}, func(r *rig) {
		r.inject("lid.close")
		r.sleepForAnHour()
		r.wait(time.Hour)
		r.checkStarts("nap@0s")
		r.check("lines", r.lines, "button/lid LID close", "button/lid LID open")
	})
}

func TestAWakeUpBringsBackTheRealPosition(t *testing.T) {
	for name, c := range map[string]struct {
		change func(r *rig)
		want   []string
	}{
		"closed for real":   {func(r *rig) { r.send("lid.close"); r.inject("lid.open") }, []string{"lid.close"}},
		"injected back":     {func(r *rig) { r.inject("lid.close", "lid.open") }, nil},
		"closed afterwards": {func(r *rig) { r.inject("lid.close"); r.send("lid.close") }, nil},
		"read afterwards":   {func(r *rig) { r.inject("display.connect"); r.display(true) }, nil},
	} {
		withRig(t, nil, func(r *rig) {
			c.change(r)
			r.signals = nil
			r.sleepForAnHour()
			r.check(name, r.signals[1:len(r.signals)-1], c.want...)
		})
	}
}

func TestAReadingEndsAnInjectedOutage(t *testing.T) {
	withRig(t, files{"a": "while=battery|action=on|undo=off"}, func(r *rig) {
		r.read(true, 80)
		r.inject("ac.offline")
		r.sleepForAnHour()
		r.read(true, 80)
		r.wait(time.Hour)
		r.checkStarts("on@0s", "off@0s")
	})
}

func TestAnInjectedOutageIsCheckedWithinAMinute(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.read(true, 100)
		r.inject("ac.offline")
		r.wait(time.Minute)
		if r.rereads != 1 {
			t.Errorf("%d readings were asked for, want 1", r.rereads)
		}
	})
}
