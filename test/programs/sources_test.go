package programs

import (
	"os"
	"strings"
	"testing"

	"acpid-ng/internal/event"
)

func TestFIFOWritersComeAndGo(t *testing.T) {
	r := parallel(t)
	r.rule("all", "event=.*", `action=record "%e"`)
	r.serve()
	for _, line := range numbered("writer %d", 20) {
		r.pass(line)
	}
	r.sendText("writer in ")
	r.sendText("two parts\n")
	r.wantCalls(append(numbered("[writer %d]", 20), "[writer in two parts]")...)
}

func TestRegularFileIsReadToItsEnd(t *testing.T) {
	r := parallel(t)
	r.rule("all", "event=.*", `action=echo "%e" >>"$T/calls"`)
	lines := numbered("battery BAT0 00000080 %08x", 500)
	r.write("lines", strings.Join(lines, "\n"))
	r.run(r.acpid("-f", "-e", "lines"), 0)
	equal(r, "actions run before the exit", lines, r.calls())
}

func TestLongLines(t *testing.T) {
	r := parallel(t)
	r.rule("all", "event=.*", `action=line="%e"; record ${#line}`)
	p := r.serve()
	c := r.connect()
	longest := "long " + strings.Repeat("x", event.MaxLine-5)
	r.send(longest, longest+"x", strings.Repeat(longest, 20), "long no more")
	c.want(longest, "long no more")
	r.wantCalls("[65536]", "[12]")
	p.awaitLog("line too long")
}

func TestNoSourceIsSaidLoudly(t *testing.T) {
	for _, args := range []string{"-n", "--netlink -e missing", "-e /proc/acpi/event"} {
		t.Run(args, func(t *testing.T) {
			r := parallel(t)
			if _, err := os.Stat("/dev/input"); err == nil {
				t.Skip("this machine has input devices")
			}
			manager := r.manager()
			p := r.serve(strings.Fields(args)...)
			status := manager.await("READY=1")
			if strings.Contains(status, "listening to ACPI netlink") {
				t.Skip("this machine has ACPI")
			}
			r.contains(status, "STATUS=NO EVENT SOURCE")
			p.awaitLog("NO EVENT SOURCE").stop()
		})
	}
}

func TestLockFileDiscardsEvents(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", `action=record "%e"`)
	p := r.serve("-l")
	c := r.connect()
	r.write("lock", "")
	r.send(lidClose)
	p.awaitLog("lock file")
	r.must(os.Remove(r.path("lock")))
	r.send(lidOpen)
	c.want(lidOpen)
	r.wantCalls("[" + lidOpen + "]")
}
