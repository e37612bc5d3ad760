package programs

import (
	"os"
	"os/user"
	"slices"
	"strings"
	"testing"
)

func TestWhatAnActionStartsWith(t *testing.T) {
	r := parallel(t)
	r.rule("look", "event=battery", `action=echo "umask=$(umask)"; echo "cwd=$(pwd -P)"; env; `+
		`echo "stdin=$(readlink /proc/self/fd/0)"; [ -e /proc/self/fd/4 ] || echo no-leak`)
	r.write("lines", "battery PNP0C0A:00 00000080 00000001\n")
	cmd := r.acpid("-f", "-e", "lines")
	cmd.Env = append(cmd.Env, "PATH=", "HOME=", "JOURNAL_STREAM=1:2", "KEPT=yes", "ACPID_FIELD_STALE=1")
	inherited, err := os.Open(r.path("lines"))
	r.must(err)
	defer inherited.Close()
	cmd.Stdin, cmd.ExtraFiles = inherited, []*os.File{inherited, inherited}
	output := r.run(cmd, 0).output()
	for _, want := range []string{
		"umask=0077", "cwd=/", "stdin=/dev/null", "no-leak", "KEPT=yes",
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
		"ACPID_EVENT=battery.change", "ACPID_DEVICE=battery", "ACPID_RULE=look",
		"ACPID_LINE=battery PNP0C0A:00 00000080 00000001", "ACPID_FIELD_DATA=00000001",
	} {
		r.contains("\n"+output, "\n"+want+"\n")
	}
	equal(r, "a stale field is passed on", false, strings.Contains(output, "STALE"))
	equal(r, "JOURNAL_STREAM is passed on", false, strings.Contains(output, "JOURNAL_STREAM"))
	self, err := user.Current()
	r.must(err)
	r.contains("\n"+output, "\nHOME="+self.HomeDir+"\n")
}

func TestFailuresAreLoggedAndStopNothing(t *testing.T) {
	r := parallel(t)
	r.rule("a", "event=lid", "action=exit 7")
	r.rule("b", "event=lid", "action=kill -PIPE $$; record survived")
	r.rule("c", "event=lid", "action=record ran")
	r.contains(r.replay([]string{lidClose}).log(), "rule=a event=lid.close result=failed exit_status=7", "rule=b event=lid.close result=failed")
	r.wantCalls("[ran]")
}

func TestHungActionDelaysNothingElse(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", `action=echo $$ >"$T/hung"; exec hold`)
	p := r.serve()
	// Whatever queued behind this many would outwait the test.
	r.pass(slices.Repeat([]string{lidClose}, 20)...)
	hung := r.awaitPID("hung")
	r.rule("power", "event=power", "action=record power")
	p.reload()
	r.pass(powerKey)
	r.wantCalls("[power]")
	p.stop()
	equal(r, "the action outlives the daemon", true, alive(hung))
}

func TestNoActionGivesWayUnderSerial(t *testing.T) {
	usual, serial := parallel(t), newRig(t)
	for _, r := range []*rig{serial, usual} {
		r.rule("close", "event=close", "busy=skip", "action=record begun; hold; record ended")
		r.rule("open", "event=open", "action=record open")
		r.rule("power", "event=power", "action=record power")
	}
	serial.serve("--serial")
	serial.send(lidClose, lidOpen, powerKey)
	serial.wantCalls("[begun]")

	usual.serve()
	usual.send(lidClose, lidOpen)
	usual.wantCalls("[begun]", "[open]")

	serial.release()
	serial.wantCalls("[begun]", "[ended]", "[open]", "[power]")
}

func TestPowerPressOvertakesAFlood(t *testing.T) {
	r := parallel(t)
	r.rule("slow", "event=volumeup", "action=hold")
	r.rule("power", "event=power", "action=record power")
	p := r.serve()
	r.pass(append(slices.Repeat([]string{volumeUp}, 10_000), powerKey)...)
	r.wantCalls("[power]")
	r.contains(p.stop().log(), "events come faster than their actions end")
}

func TestBackgroundChildrenOutliveTheAction(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=(hold; record child) &")
	r.contains(r.replay([]string{lidClose}).log(), "result=succeeded")
	r.release()
	r.wantCalls("[child]")
}

func TestTimeoutEndsAllChildren(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "timeout=2s", `action=hold & echo $! >"$T/child"; trap '' TERM; hold & echo $! >"$T/deaf"; trap - TERM; wait`)
	p := r.serve()
	r.send(lidClose)
	child, deaf := r.awaitPID("child"), r.awaitPID("deaf")
	p.awaitLog("result=timed-out")
	r.await("the children's end", func() bool { return !alive(child) && !alive(deaf) })
}
