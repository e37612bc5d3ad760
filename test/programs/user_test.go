package programs

import (
	"os"
	"strings"
	"testing"
)

const userRules = "config/acpid/events"

// serveUser starts a user's daemon, with a session bus of its own. The rig's system bus has no logind, and so no other user.
func (r *rig) serveUser() {
	r.Helper()
	r.startBusAt("session")
	r.start(r.command(program("acpid"), "--user", "-f", "-L", r.path("user-lock"))).awaitLog(readyEntry)
}

func userRig(t *testing.T) *rig {
	r := parallel(t)
	r.env = append(r.env, "XDG_CONFIG_HOME="+r.path("config"), "XDG_RUNTIME_DIR="+r.dir, "DBUS_SESSION_BUS_ADDRESS=unix:path="+r.path("session"))
	r.must(os.MkdirAll(r.path(userRules), 0o755))
	r.startBus()
	return r
}

func (r *rig) userRule(name string, lines ...string) { r.write(userRules+"/"+name, joinLines(lines)) }

func TestAUsersRulesSeeEachLineAndPressOnce(t *testing.T) {
	r := userRig(t)
	r.rule("quiet", "event=volumeup", "action=<drop>")
	r.userRule("a-press", "event=button/power", "action=record press")
	r.userRule("b-firmware", "event=LNXPWRBN", "action=record firmware")
	r.userRule("c-name", "on=button.power", "action=record name")
	r.userRule("rest", "event=^(ac_adapter|ibm|button/volume)", "action=record %e")
	r.serve("--bus=system")
	r.serveUser()
	r.send(powerKey, powerACPI)
	r.wantCalls("[press]", "[name]", "[firmware]")
	r.send(volumeUp, "ac_adapter AC 00000080 00000000")
	r.awaitText("calls", "ac_adapter")
	r.send("ibm/hotkey 1")
	r.wantCalls("[press]", "[name]", "[firmware]", "[ac_adapter][AC][00000080][00000000]", "[ibm/hotkey][1]")
}

func TestAUsersDaemonFollowsTheSystemsThroughItsAbsence(t *testing.T) {
	r := userRig(t)
	r.userRule("jack", "on=headphone.plug", "initial=yes", "action=record plugged")
	r.userRule("tablet", "while=tablet", "action=record folded", "undo=record unfolded")
	system := r.serve("--bus=system")
	r.pass("jack/headphone HEADPHONE plug")
	r.serveUser()
	r.wantCalls("[plugged]")
	r.acpictl(0, "inject", "tablet.enter")
	r.wantCalls("[plugged]", "[folded]")

	system.stop()
	isAway := func() bool {
		return strings.Contains(r.acpictl(0, "--user", "status").output(), "SYSTEM DAEMON IS AWAY")
	}
	r.await("the status to miss the system's daemon", isAway)
	r.contains(r.acpictl(1, "status").log(), "systemctl status acpid")
	r.serve("--bus=system")
	r.wantCalls("[plugged]", "[folded]", "[unfolded]")
	equal(r, "it is still away", false, isAway())
}

func TestEveryCommandTakesUser(t *testing.T) {
	r := userRig(t)
	r.userRule("mine", "on=key.mute", "action=record mine")
	r.serve("--bus=system")
	r.serveUser()
	for _, args := range [][]string{{"rules"}, {"explain", "key.mute"}, {"inject", "key.mute"}, {"history"}} {
		asUser, plain := r.acpictl(0, append(args, "--user")...), r.acpictl(0, args...)
		r.contains(asUser.output(), "mine")
		equal(r, args[0]+"'s remarks", "", asUser.log())
		r.contains(plain.log(), r.path(userRules), "acpictl --user "+args[0])
		equal(r, args[0]+" shows the user's rule", false, strings.Contains(plain.output(), "-> mine"))
	}

	r.userRule("veto", "on=sleep.request", "action=false")
	r.contains(r.acpictl(0, "--user", "status").output(), "acpictl --user reload")
	r.contains(r.acpictl(1, "--user", "check").output(), "veto:1", "/etc/acpi/events")
	r.contains(r.acpictl(1, "--user", "reload").output(), "veto:1")
	r.must(os.Remove(r.path(userRules + "/veto")))

	learn := r.start(r.command(program("acpictl"), "--user", "learn", "--save", "louder", "record louder")).awaitLog("Press a key")
	r.send(volumeUp)
	r.contains(learn.wantExit(0).log(), "The rule is loaded")
	equal(r, "the saved rule", "on=key.volumeup\naction=record louder\n", r.read(userRules+"/louder"))
}
