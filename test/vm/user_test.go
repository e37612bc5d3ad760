//go:build laptop

package vm

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"acpid-ng/internal/report"
	"acpid-ng/internal/source/sourcetest/uinput"
)

// An account is a user whose own daemon starts at login.
type account struct {
	l    *laptop
	name string
}

// enableFor creates the account if need be. The end of the test removes its rules.
func (l *laptop) enableFor(name string) account {
	l.t.Helper()
	a := account{l, name}
	l.run("id " + name + " || useradd --create-home " + name)
	l.runAtEnd("rm -rf ~" + name + "/.config")
	l.run(a.command("mkdir -p ~/.config/acpid/events; SYSTEMD_OFFLINE=1 systemctl --user enable acpid"))
	return a
}

func (a account) command(command string) string {
	return as(a.name, "export XDG_RUNTIME_DIR=/run/user/$UID; "+command)
}

func (a account) rule(name string, lines ...string) {
	a.l.t.Helper()
	a.l.write("/home/"+a.name+"/.config/acpid/events/"+name, lines...)
}

// logIn returns once the daemon is ready.
func (a account) logIn(terminal int) login {
	a.l.t.Helper()
	session := a.l.logInAs(a.name, terminal)
	a.l.waitForOutput(a.command("systemctl --user is-active acpid"), "active")
	return session
}

func (a account) waitForStatus(text string) {
	a.l.t.Helper()
	a.l.waitForOutput(a.command(fmt.Sprintf("acpictl --user status | grep -om1 %q", text)), text)
}

// takeRecords waits until the records are these, in any order, and then clears them.
func (l *laptop) takeRecords(want ...string) {
	l.t.Helper()
	eventually(func() bool { return len(l.records()) >= len(want) })
	if got := l.records(); !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		l.t.Fatalf("records are %q, want %q", got, want)
	}
	l.must(os.Truncate(recordFile, 0))
}

func hasPolkit() bool {
	_, err := os.Stat("/usr/lib/polkit-1/polkitd")
	return err == nil
}

func TestTwoUsersShareASeat(t *testing.T) {
	const volumeUp = 115
	l := setUp(t)
	l.restart()
	keys := uinput.Plug(t, "remote", []uint16{volumeUp})
	first, second := l.enableFor("user"), l.enableFor("second")
	for _, a := range []account{first, second} {
		a.rule("volume", "event=^button/volumeup", "action=record $USER louder")
		a.rule("login", "on=lid.open", "initial=yes", "action=record $USER open")
		a.rule("shut", "while=lid-closed", "exclusive=yes", "action=record $USER shut", "undo=record $USER undone")
		a.rule("mains", "on=ac.offline", "action=record $USER unplugged")
	}
	const lidHolders = "systemd-inhibit --list --no-legend | awk '/handle-lid-switch/ {print $3}'"
	firstLogin, secondLogin := first.logIn(1), second.logIn(2)
	l.runAtEnd("loginctl activate " + firstLogin.id)
	l.takeRecords("user open")
	second.waitForStatus("this user is not active")
	if hasPolkit() {
		l.waitForOutput(lidHolders, "user")
	} else {
		first.waitForStatus("has not granted")
	}

	// The forged signal is addressed to each of the first user's connections, and so passes their match rules.
	l.run(second.command(`for name in $(busctl list --unique --no-legend | awk '$4 == "user" {print $1}'); do
		busctl emit --destination=$name /org/acpid/Events1 org.acpid.Events1 Event 'ssstta{ss}' key.volumeup x button/volumeup 1 1 0; done`))
	keys.Key(volumeUp, 1, 0)
	l.pull(unplug, closeLid)
	l.takeRecords("user louder", "user shut", "user unplugged", "second unplugged")

	l.run("loginctl activate " + secondLogin.id)
	l.takeRecords("user undone", "second shut")
	if hasPolkit() {
		l.waitForOutput(lidHolders, "second")
		// Without polkit no new lock is granted, so this one can only have been kept.
		l.withoutPolkit()
		l.run(second.command("systemctl --user restart acpid"))
		l.checkOutput(lidHolders, "second")
	}

	// A lid that opens while the system's daemon is away is noticed when that is back.
	l.run("systemctl stop acpid.service acpid.socket")
	second.waitForStatus("THE SYSTEM DAEMON IS AWAY")
	l.waitForOutput(lidHolders, "")
	l.pull(openLid)
	l.waitForOutput("grep -o open /proc/acpi/button/lid/*/state", "open")
	l.restart()
	l.takeRecords("second open", "second undone")
	keys.Key(volumeUp, 1, 0)
	l.takeRecords("second louder")
	l.checkOutput(first.command("acpictl --user history | grep -c 'not the active one on the seat$'"), "2")
}

func TestAUsersRuleReachesTheDesktopUntilLogout(t *testing.T) {
	l := setUp(t)
	l.restart()
	a := l.enableFor("user")
	a.rule("notify", "on=ac.offline", `action=notify-send "On battery" "$ACPID_FIELD_PERCENT%% on $DISPLAY"`)
	a.rule("slow", "on=lid.close", `action=trap 'record ended; exit' TERM; record began; sleep 600 & wait`)
	a.rule("broken", "on=button.sleep", "action=echo sorry in $PWD; exit 3")
	a.rule("prepare", "on=sleep.prepare", "action=before="+recordSuspends+"; sleep 1; record $ACPID_FIELD_ASKED_BY $(("+recordSuspends+" - before))")
	a.rule("resume", "on=sleep.resume", "action=record resumed")
	session := a.logIn(1)

	// A desktop starts after the user's manager, and then gives that its environment.
	l.background(a.command("exec Xvfb :7 -displayfd 1 -screen 0 640x480x24 -extension GLX")).readUntil("^7$")
	server := l.background(a.command("systemctl --user set-environment DISPLAY=:7; DISPLAY=:7 exec dunst -print"))
	l.waitForOutput(a.command("busctl --user --acquired --no-legend | grep -o org.freedesktop.Notifications"), "org.freedesktop.Notifications")
	l.pull(unplug, pressSleep)
	server.readUntil("100% on :7")
	l.waitForOutput(a.command("acpictl --user history | grep -o '| .*'"), "| sorry in /home/user")
	l.checkOutput(a.command("acpictl rules 2>&1 | grep -o 'acpictl --user rules'"), "acpictl --user rules")
	if rules := ask[[]report.Rule](l, "rules"); len(rules) > 0 {
		t.Errorf("the system's daemon has loaded %v", rules)
	}

	if hasPolkit() {
		l.sleepsAfter(func() { l.run("acpictl power suspend") })
		l.takeRecords("user:root 0", "resumed")
	}

	l.pull(closeLid)
	l.takeRecords("began")
	l.run("loginctl terminate-session " + session.id)
	l.takeRecords("ended")
	l.waitForOutput("ps --no-headers --user user -o comm | grep -vE 'Xvfb|dunst' || systemctl is-active user@1000", "inactive")
}

// startUserForUpgrade has a user's action run and another wait. The result checks, after an upgrade, that each ends once.
func (l *laptop) startUserForUpgrade() (check func(deb string)) {
	l.t.Helper()
	wait, open := l.waitPoint("upgrade")
	a := l.enableFor("user")
	a.rule("busy", "on=lid.close lid.open", "busy=queue", "action=record began $ACPID_EVENT; "+wait+"; record ended")
	a.logIn(1)
	return func(deb string) {
		l.t.Helper()
		a.waitForStatus("version " + l.versionOf(deb))
		open()
		l.pull(closeLid)
		l.waitForRecords("began lid.close", "ended", "began lid.open", "ended", "began lid.close", "ended")
	}
}

func TestThePressThatWakesFiresNoRuleOfAUser(t *testing.T) {
	l := setUp(t)
	l.restart()
	a := l.enableFor("user")
	a.rule("line", "event=button/(power|lid)", "action=record $ACPID_EVENT")
	a.rule("resume", "on=sleep.resume", "action=record resumed")
	a.logIn(1)
	press := l.twinButtons()
	l.sleepWithClocksRunning(1)
	l.aroundSleep("true", press)
	l.suspendAndWake()
	l.waitForRecord("resumed")
	l.pull(closeLid)
	l.takeRecords("resumed", "lid.close")
	l.run(press)
	l.takeRecords("button.power")
}
