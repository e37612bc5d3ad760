//go:build laptop

package vm

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"acpid-ng/internal/machine"
)

// Commands that change the display with no uevent, and that send one. The connector is VGA-1.
const (
	displayOn     = "echo on >/sys/class/drm/card?-VGA-1/status"
	displayOff    = "echo off >/sys/class/drm/card?-VGA-1/status"
	displayUevent = "echo change >/sys/class/drm/card?/uevent"
)

// plugDisplay plugs in an external display, until unplugDisplay or the end of the test.
func (l *laptop) plugDisplay() {
	l.t.Helper()
	l.t.Cleanup(l.unplugDisplay)
	l.run(displayOn + "; " + displayUevent)
}

func (l *laptop) unplugDisplay() {
	l.t.Helper()
	l.run(displayOff + "; " + displayUevent)
}

// A login is a graphical session of a user on seat0.
type login struct {
	l *laptop
	// id is logind's, as loginctl takes it.
	id   string
	unit string
}

// logIn starts a session on a virtual terminal, which lasts until logOut or the end of the
// test. The one on terminal 1 is active. Each has a process that outlives its logout.
func (l *laptop) logIn(terminal int) login {
	l.t.Helper()
	return l.logInAs("user", terminal)
}

func (l *laptop) logInAs(name string, terminal int) login {
	l.t.Helper()
	unit := "login-" + strconv.Itoa(terminal)
	idFile := "/tmp/" + unit
	// A getty that loses its terminal restarts, and hangs up on the new session.
	l.run(fmt.Sprintf("systemctl stop getty@tty%d", terminal))
	l.run(fmt.Sprintf(`rm -f %[1]s; systemd-run --quiet --unit=%[2]s --collect -p User=%[4]s -p PAMName=login \
		-p TTYPath=/dev/tty%[3]d -p StandardInput=tty-force -E XDG_SEAT=seat0 -E XDG_VTNR=%[3]d -E XDG_SESSION_TYPE=wayland -E XDG_SESSION_CLASS=user \
		sh -c 'setsid sleep infinity & printenv XDG_SESSION_ID >%[1]s; exec sleep infinity'`, idFile, unit, terminal, name))
	s := login{l: l, unit: unit}
	l.waitFor("the session to begin", func() bool {
		id, _ := os.ReadFile(idFile)
		s.id = strings.TrimSpace(string(id))
		return s.id != ""
	})
	l.runAtEnd("systemctl stop " + unit + " session-" + s.id + ".scope user@$(id -u " + name + ") || true")
	return s
}

// forgetUsers ends the 10 s for which logind keeps a user after a logout. In that time it may stop a manager
// that starts, and the runtime folder still tells the user's daemon that it has run before.
func (l *laptop) forgetUsers() {
	l.t.Helper()
	l.waitForOutput(`shopt -s nullglob
		for user in /run/systemd/users/*; do echo $user; loginctl terminate-user ${user##*/} || true; done
		for folder in /run/user/*; do echo $folder; systemctl stop user-runtime-dir@${folder##*/}; done`, "")
}

// startUserManager runs the systemd of "user" without a login, until the end of the test.
func (l *laptop) startUserManager() {
	l.t.Helper()
	l.runAtEnd("systemctl stop user@1000")
	l.run("systemctl start user@1000")
}

// logOut ends the session's leader, which leaves the session closing.
func (s login) logOut() {
	s.l.t.Helper()
	s.l.run("systemctl stop " + s.unit)
}

// setHint does as a desktop would. The hint is "Locked" or "Idle".
func (s login) setHint(hint string, value bool) {
	s.l.t.Helper()
	// logind also takes a path whose leading digit is not escaped.
	s.l.run(fmt.Sprintf("busctl call org.freedesktop.login1 /org/freedesktop/login1/session/%s org.freedesktop.login1.Session Set%sHint b %t", s.id, hint, value))
}

// waitForState waits until the daemon's state meets the conditions, written as for when=.
func (l *laptop) waitForState(conditions ...machine.Condition) {
	l.t.Helper()
	l.waitFor("the state "+machine.Join(conditions), func() bool {
		_, unmet := l.status().State.Sort(conditions)
		return len(unmet) == 0
	})
}
