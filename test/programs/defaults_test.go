package programs

import (
	"io/fs"
	"os"
	"strings"
	"testing"
)

const (
	lastGood     = "socket.d/last-good.json"
	staysInForce = "last good version of this file stays in force"
)

func TestTheLastGoodVersionLastsForTheBoot(t *testing.T) {
	r := parallel(t)
	// The byte is Latin-1, which a JSON string could not keep.
	r.rule("lid", "event=lid", "action=record caf\xe9")
	p := r.serve()
	r.rule("lid", "on=lid.clsoe", "action=record new")
	p.signal(os.Kill).wantExit(-1)
	r.contains(r.replay([]string{lidClose}).log(), staysInForce)
	r.replay([]string{lidClose})
	r.wantCalls("[caf\xe9]", "[caf\xe9]")
	info, err := os.Stat(r.path(lastGood))
	r.must(err)
	equal(r, "the mode of the saved texts", fs.FileMode(0o600), info.Mode())

	// The edit leaves out the checksum, which it would not match.
	_, afterChecksum, _ := strings.Cut(r.read(lastGood), `"Boot":"`)
	r.write(lastGood, `{"Boot":"earlier-`+afterChecksum)
	equal(r, "an earlier boot's version is in force", false, strings.Contains(r.replay([]string{lidClose}).log(), staysInForce))
	r.wantCalls("[caf\xe9]", "[caf\xe9]")
}

func TestAFailureToSaveIsLoggedAndRevivesNothing(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record old")
	p := r.serve()
	r.must(os.MkdirAll(r.path(lastGood+".new/in-the-way"), 0o700))
	r.rule("lid")
	p.reload()
	r.contains(p.stop().log(), "will lose its last good version")
	r.rule("lid", "on=lid.clsoe", "action=record new")
	r.replay([]string{lidClose})
	r.wantCalls()
}

func TestCheckFollowsTheRunningDaemon(t *testing.T) {
	r := parallel(t)
	r.startBus()
	r.rule("lid", "on=lid.close", "action=hush")
	r.write("events", "class mine 100\nevent mine/ping 1\n")
	r.serve("--bus=system", "-r", "hush")
	p := r.acpictl(0, "check")
	equal(r, "the check", "1 rule checked, no problems\n", p.output()+p.log())
	r.contains(r.acpictl(0, "explain", "lid.close").output(), r.path("rules/lid"))
	r.acpictl(0, "send", "mine/ping")
	r.contains(r.acpictl(1, "learn", "--save", "lid", "true").log(), r.path("rules/lid")+" exists")

	r.write("options", "OPTIONS=-c /elsewhere")
	r.contains(r.acpictl(0, "check").log(), "a restart gives it", `"/elsewhere"`)
	r.must(os.Remove(r.path("apmd.conf")))
	r.contains(r.acpictl(1, "check").output(), r.path("apmd.conf"), "no such file")
}

func TestCheckFollowsTheOptionsOfAStoppedService(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "on=lid.clsoe", "action=true")
	options := "-lc " + r.path("rules") + " --devd=" + r.path("devd.conf") + " --apmd-conf " + r.path("apmd.conf") +
		" --pwr-a " + r.path("actions") + " --pwr-e " + r.path("events")
	r.write("options", `OPTIONS="`+options+`"`)
	r.contains(r.acpictl(1, "check").output(), r.path("rules/lid"))
	r.must(os.Mkdir(r.path("other"), 0o755))
	r.acpictl(0, "check", "-c", "other")
	r.must(os.Remove(r.path("devd.conf")))
	r.contains(r.acpictl(1, "check", "-c", "other").output(), r.path("devd.conf"), "no such file")

	r.write("options", "OPTIONS=--nonsense")
	r.contains(r.acpictl(1, "check").output(), "the service cannot start", "--nonsense")
	r.acpictl(0, "check", "other")
}

func TestAUsersCheckFollowsThatUsersDaemonAlone(t *testing.T) {
	r := userRig(t)
	r.write("options", "OPTIONS=--nonsense")
	r.rule("lid", "on=lid.close", "action=true")
	r.contains(r.acpictl(0, "--user", "check").output(), "0 rules checked, no problems")
	r.startBusAt("session")
	r.start(r.command(program("acpid"), "--user", "-f", "-c", "rules", "-L", "lock")).awaitLog(readyEntry)
	r.contains(r.acpictl(0, "--user", "check").output(), "1 rule checked, no problems")
}
