//go:build laptop

package vm

import (
	"strings"
	"testing"
)

func (l *laptop) crash() {
	l.t.Helper()
	pid := l.property("acpid.service", "MainPID")
	l.run("kill -KILL " + pid)
	l.waitFor("the next daemon", func() bool {
		return l.property("acpid.service", "MainPID") != pid && l.property("acpid.service", "ActiveState") == "active"
	})
}

func TestLoadingKeepsTheLastGoodVersionForTheBoot(t *testing.T) {
	l := setUp(t)
	l.rule("mute", "on=key.mute", "action=record old")
	l.restart()
	l.rule("mute", "on=key.mtue", "action=record new")
	l.run("systemctl reload acpid")
	for _, interrupt := range []func(){
		l.restart, l.crash,
		func() { l.run("systemctl stop acpid.socket acpid.service; systemctl start acpid") },
		func() { l.apt("reinstall " + ourPackage) },
	} {
		interrupt()
		l.inject("key.mute")
		l.takeRecords("old")
	}
	l.checkOutput("stat -c '%U %a' /run/acpid-ng/last-good.json", "root 600")

	l.run("ln -sf /dev/null " + rulesDir + "/mute")
	l.restart()
	l.checkOutput("acpictl reload", "0 rules loaded, no problems")
}

func TestLoadingKeepsAUsersLastGoodVersion(t *testing.T) {
	l := setUp(t)
	l.restart()
	a := l.enableFor("user")
	a.rule("plug", "on=ac.online", "action=true")
	l.startUserManager()
	l.run(a.command("systemctl --user start acpid"))
	a.rule("plug", "on=ac.onlnie", "action=true")
	l.run(a.command("systemctl --user stop acpid; systemctl --user start acpid"))
	a.waitForStatus("last good version")
}

func TestLoadingTrustsNothingThatAnyUserCanWrite(t *testing.T) {
	l := setUp(t)
	l.rule("mute", "on=key.mute", "action=record closed")
	l.rule("a-open", "on=key.mute", "action=record open")
	l.runAtEnd("rm -f /var/lock/acpid")
	l.run("chmod 666 " + rulesDir + "/a-open; install -o user /dev/null /var/lock/acpid")
	l.restart()
	l.waitForJournal("-u acpid", "every user can write")
	l.inject("key.mute")
	l.takeRecords("closed")
	if warnings := strings.Join(l.status().Warnings, "\n"); !strings.Contains(warnings, "/var/lock/acpid is ignored") {
		t.Errorf("the warnings are %q", warnings)
	}
	l.run("chown root /var/lock/acpid")
	if warnings := strings.Join(l.status().Warnings, "\n"); !strings.Contains(warnings, "all events are discarded") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestLoadingByCheckFollowsOptionsAsSystemdReadsThem(t *testing.T) {
	l := setUp(t)
	l.runAtEnd("rm -rf '/srv/a b'")
	l.write("/srv/a b/lid", "on=lid.close", "action=true")
	l.write("/etc/sysconfig/acpid", "# Nothing yet.")
	const checked = "1 rule checked, no problems"
	for _, text := range []string{
		`OPTIONS="-lc '/srv/a b'"`, `OPTIONS="--confdir=\"srv/a b\""`, ` OPTIONS = --co "/srv/a b" `, `OPTIONS='-c /srv/a\ b'`,
		`OPTIONS=-c /srv/a\\ b`, `OPTIONS="-c '/srv/a " b'`, "# it's\nOPTIONS=\"-l \\\n-c\n'/srv/a b' \" # remark", `OPTIONS="-r '' -c '/srv/a b"`,
		"OPTIONS=-c \\\n'/srv/a b'\r\nexport OPTIONS=-l\nOTHER='\nOPTIONS=\n'",
	} {
		t.Log(text)
		l.write(optionsFile, text)
		l.run("systemctl stop acpid.service")
		l.checkOutput("acpictl check 2>&1", checked)
		l.restart()
		l.checkOutput("acpictl check 2>&1", checked)
	}
	l.write("/etc/sysconfig/acpid", "OPTIONS=")
	l.run("systemctl stop acpid.service")
	l.checkOutput("acpictl check 2>&1", "0 rules checked, no problems")
	l.restart()
	l.checkOutput("acpictl check 2>&1", "0 rules checked, no problems")
}
