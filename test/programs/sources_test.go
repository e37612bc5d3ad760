package programs

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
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

func TestPipeIsReadNoFasterThanItsActionsRun(t *testing.T) {
	const checked = 100
	r := parallel(t)
	r.rule("all", "event=.*", `action=echo "%e" >>"$T/calls"`)
	lines := numbered("x %d", 6000)
	cmd := r.acpid("-f", "-e", "/dev/stdin")
	cmd.Stdin = strings.NewReader(joinLines(lines))
	p := r.start(cmd)
	r.await("the first actions", func() bool { return len(r.calls()) >= checked })
	p.stop()
	equal(r, "the last action of the first hundred", lines[checked-1], r.calls()[checked-1])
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

// withoutNetlink gives a command a network namespace, where the kernel has no ACPI family.
func withoutNetlink(cmd *exec.Cmd) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	return cmd
}

func TestNoSourceIsSaidLoudly(t *testing.T) {
	for _, args := range []string{"-n", "--netlink -e missing", "-e /proc/acpi/event"} {
		t.Run(args, func(t *testing.T) {
			r := parallel(t)
			if _, err := os.Stat("/dev/input"); err == nil {
				t.Skip("this machine has input devices")
			}
			if err := withoutNetlink(r.command("true")).Run(); err != nil {
				t.Skip("cannot hide the ACPI netlink family:", err)
			}
			manager := r.manager()
			p := r.start(withoutNetlink(r.acpid(strings.Fields("-f " + args)...)))
			r.contains(manager.await("READY=1"), "STATUS=NO EVENT SOURCE")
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
