package dispatch_test

import (
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/service/dispatch"
)

func forUser(opts *dispatch.Options) { opts.User = "ada" }

func (r *rig) setAtSeat(atSeat bool) { r.do(func() { r.SetAtSeat(atSeat) }) }

func TestOnlyTheSeatsEventsAreKeptFromAnInactiveUser(t *testing.T) {
	withRig(t, files{"all": "on=key.mute button.power lid.close headphone.plug acpi.other dock.attach session.lock|action=true"}, func(r *rig) {
		r.send("key.mute", "button.power", "lid.close", "headphone.plug", "ibm/hotkey 1")
		r.sendWith("session.lock", event.Fields{event.FieldUser: "bob"})
		r.checkResults()
		r.send("dock.attach")
		r.sendWith("session.lock", event.Fields{event.FieldUser: "ada"})
		r.check("signals", r.signals, "dock.attach", "session.lock")
	}, forUser)
}

func TestAnOpenedLidCancelsAUsersDelayWhoeverHearsOfIt(t *testing.T) {
	for name, open := range map[string]func(*rig){
		"another user":    func(r *rig) { r.setAtSeat(false); r.send("lid.open") },
		"dropped by root": func(r *rig) { r.do(func() { r.MoveSwitch(event.LidOpen) }) },
		"missed":          func(r *rig) { r.do(func() { r.FindSwitches([]*event.Event{event.New(event.LidOpen, "lid", nil)}) }) },
	} {
		t.Run(name, func(t *testing.T) {
			withRig(t, files{"nap": "on=lid.close|delay=30s|action=true"}, func(r *rig) {
				r.setAtSeat(true)
				r.do(func() { r.MoveSwitch(event.LidClose) })
				r.send("lid.close")
				open(r)
				r.wait(time.Minute)
				r.checkResults("nap cancelled")
			}, forUser)
		})
	}
}

func TestInitialWaitsForTheSeatAndRunsOnce(t *testing.T) {
	withRig(t, files{"jack": "on=headphone.plug|initial=yes|action=true"}, func(r *rig) {
		plugged := func() { r.FindSwitches([]*event.Event{event.New("headphone.plug", "card", nil)}) }
		r.do(plugged)
		r.do(func() { r.FinishStartup(true) })
		r.checkResults()
		for _, atSeat := range []bool{true, false, true} {
			r.setAtSeat(atSeat)
		}
		r.do(plugged)
		r.wait(time.Minute)
		r.checkResults("jack succeeded")
	}, forUser)
}

func TestInitialSeesATabletThatIsFoundLate(t *testing.T) {
	withRig(t, files{"fold": "on=tablet.enter|initial=yes|action=true"}, func(r *rig) {
		r.do(func() { r.FinishStartup(true) })
		r.do(func() { r.FindSwitches([]*event.Event{event.New(event.TabletEnter, "tablet", nil)}) })
		r.wait(time.Minute)
		r.checkResults("fold succeeded")
	}, forUser)
}

func TestAnEventThatRootDroppedStaysDroppedWhenItsDaemonReturns(t *testing.T) {
	withRig(t, files{"shut": "on=lid.close|action=true"}, func(r *rig) {
		r.setAtSeat(true)
		r.do(func() { r.MoveSwitch(event.LidClose) })
		r.do(func() { r.FindSwitches([]*event.Event{event.New(event.LidClose, "lid", nil)}) })
		r.checkResults()
	}, forUser)
}

func TestAUsersDaemonRemembersTheSwitchesWhileTheSystemsIsAway(t *testing.T) {
	withRig(t, nil, func(r *rig) {
		r.send("lid.close", "tablet.enter")
		r.do(r.Halt)
		r.close()
		r.endLoop()
		r.assemble(&r.memory)
		r.do(func() { r.FinishStartup(false) })
		if state := r.State(); !state.LidClosed || !state.TabletMode {
			t.Errorf("the state is %+v", state)
		}
	}, forUser)
}
