//go:build laptop

package vm

import (
	"slices"
	"testing"
	"time"

	"acpid-ng/internal/source"
)

func (l *laptop) sourceHealth(name string) source.Condition {
	l.t.Helper()
	sources := l.status().Sources
	if i := slices.IndexFunc(sources, func(h source.Health) bool { return h.Source == name }); i >= 0 {
		return sources[i].State
	}
	return source.Gone
}

func TestDisplaysAndTheTemperature(t *testing.T) {
	l := setUp(t)
	const connect, disconnect = "display.connect VGA-1 VGA-1", "display.disconnect VGA-1 VGA-1"
	const action = "action=record $ACPID_EVENT $ACPID_DEVICE $ACPID_FIELD_CONNECTOR"
	l.rule("connect", "on=display.connect", "when=external-display", action)
	l.rule("disconnect", "on=display.disconnect", "when=!external-display", action)
	l.rule("hot", "on=lid.close", "when=temperature>55C", "action=record hot")
	l.plugDisplay()
	l.restart()
	l.waitForState("external-display", "temperature>39C", "temperature<41C")
	l.pull(heatUp, heatUp)

	l.unplugDisplay()
	l.waitForRecords(disconnect)

	l.sleepWithClocksRunning(1)
	l.aroundSleep(":", displayOn)
	l.run("systemctl suspend")
	l.waitForRecords(disconnect, connect)

	// The card goes, as a dock's does, and comes back with nothing plugged in.
	l.run(`card=$(realpath /sys/class/drm/card?/device); driver=$(realpath $card/driver)
		echo ${card##*/} >$driver/unbind; echo ${card##*/} >$driver/bind`)
	l.waitForRecords(disconnect, connect, disconnect)
	l.plugDisplay()
	l.expectRecords(disconnect, connect, disconnect, connect)

	l.waitForState("temperature>59C", "temperature<61C")
	l.pull(closeLid)
	l.waitForRecords("hot")

	l.run("rm " + rulesDir + "/hot; systemctl reload acpid")
	if health := l.sourceHealth("thermal"); health != source.Gone {
		t.Errorf("with no rule on the temperature, its feed is %s", health)
	}
}

func TestSessionsLockIdleAndEnd(t *testing.T) {
	l := setUp(t)
	l.rule("session", "on=session.*", "action=record $ACPID_EVENT $ACPID_FIELD_SESSION $ACPID_FIELD_USER")
	l.restart()
	var want []string
	expect := func(s login, names ...string) {
		t.Helper()
		for _, name := range names {
			want = append(want, "session."+name+" "+s.id+" user")
		}
		l.waitForRecords(want...)
	}
	first := l.logIn(1)
	l.run("loginctl lock-session " + first.id)
	first.setHint("Locked", true)
	first.setHint("Idle", true)
	expect(first, "login", "lock", "idle")

	l.restart()
	if state := l.status().State; !state.Locked || !state.Idle {
		t.Errorf("after a restart the state is %+v", state)
	}
	first.setHint("Locked", false)
	first.setHint("Idle", false)
	l.run("loginctl lock-session " + first.id)
	expect(first, "unlock", "active", "lock")
	lastLock := time.Now()

	l.run("systemctl restart systemd-logind")
	second := l.logIn(2)
	expect(second, "login")
	l.run("loginctl activate " + second.id)
	l.waitForState("!locked")
	l.run("loginctl activate " + first.id)
	l.waitForState("locked")

	// No hint has confirmed the last lock, so its locker may have exited.
	l.waitFor("the time in which two requests are one lock to pass", func() bool { return time.Since(lastLock) > 2*time.Second })
	l.run("loginctl lock-session " + first.id)
	expect(first, "lock")
	first.logOut()
	expect(first, "logout")
	l.checkOutput("loginctl show-session --value -p State "+first.id, "closing")
	l.waitForState("!locked")
}
