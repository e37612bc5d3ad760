package programs

import (
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
)

// backgroundCommand names a log file, which keeps the daemon off the machine's syslog.
func (r *rig) backgroundCommand(args ...string) *exec.Cmd {
	return r.acpid(append([]string{"-l", "log"}, args...)...)
}

// background runs cmd, and returns the daemon that the pid file then names.
func (r *rig) background(cmd *exec.Cmd) *os.Process {
	r.Helper()
	r.run(cmd, 0)
	lines := splitLines(r.read("pid"))
	if len(lines) != 1 {
		r.Fatalf("the pid file holds %q", r.read("pid"))
	}
	pid, err := strconv.Atoi(lines[0])
	r.must(err)
	daemon, err := os.FindProcess(pid)
	r.must(err)
	r.Cleanup(func() { _ = daemon.Kill() })
	return daemon
}

func (r *rig) terminate(daemon *os.Process) {
	r.Helper()
	r.must(daemon.Signal(syscall.SIGTERM))
	r.await("the daemon's end", func() bool { return !alive(strconv.Itoa(daemon.Pid)) })
}

func TestBackground(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record %e")
	daemon := r.background(r.backgroundCommand("-p", "pid"))
	r.pass(lidClose)
	r.wantCalls("[button/lid][LID][close]")

	name, err := os.ReadFile("/proc/" + strconv.Itoa(daemon.Pid) + "/comm")
	r.must(err)
	equal(r, "process name", "acpid\n", string(name))
	session, err := unix.Getsid(daemon.Pid)
	r.must(err)
	equal(r, "session", daemon.Pid, session)
	pidFile, err := os.Stat(r.path("pid"))
	r.must(err)
	equal(r, "the pid file's mode", fs.FileMode(0o644), pidFile.Mode())

	r.terminate(daemon)
	equal(r, "the pid file is left", false, r.exists("pid"))
}

func TestBackgroundReportsAFailedStart(t *testing.T) {
	r := parallel(t)
	r.contains(r.run(r.backgroundCommand("-e", "missing"), 1).log(), "cannot read the event file")
	r.contains(r.run(r.backgroundCommand("-p", "missing/pid"), 1).log(), "cannot write the pid file")
	equal(r, "a pid file was made", false, r.exists("pid"))
	r.serve() // Nothing is left holding the socket.
}

// An init script's lock or pipe must not stay open for as long as the daemon runs.
func TestBackgroundLetsGoOfInheritedFiles(t *testing.T) {
	r := parallel(t)
	reader, writer, err := os.Pipe()
	r.must(err)
	defer reader.Close()
	cmd := r.backgroundCommand()
	cmd.ExtraFiles = []*os.File{writer, writer, writer}
	r.background(cmd)
	r.must(writer.Close())
	r.must(reader.SetReadDeadline(time.Now().Add(peertest.Patience)))
	_, err = io.ReadAll(reader)
	r.must(err)
}

func TestPIDFileHarmsNoOtherFile(t *testing.T) {
	r := parallel(t)
	r.write("precious", "text")
	r.must(os.Symlink("precious", r.path("pid")))
	daemon := r.background(r.backgroundCommand())
	equal(r, "the link's target", "text", r.read("precious"))

	r.write("pid", "a successor's")
	r.terminate(daemon)
	equal(r, "the pid file", "a successor's", r.read("pid"))
}

func TestSecondInstanceLeavesTheFirstAlone(t *testing.T) {
	r := parallel(t)
	r.rule("lid", "event=lid", "action=record ran")
	first := r.background(r.backgroundCommand())
	c := r.connect()
	for _, second := range []*exec.Cmd{r.acpid("-f"), r.backgroundCommand()} {
		r.contains(r.run(second, 1).log(), "another daemon is listening")
	}
	equal(r, "the pid file", strconv.Itoa(first.Pid), r.awaitPID("pid"))
	r.pass(lidClose)
	c.want(lidClose)
	r.wantCalls("[ran]")
	r.run(r.acpid("--reload"), 0)
}

func TestStartAfterACrash(t *testing.T) {
	r := parallel(t)
	r.serve().signal(syscall.SIGKILL).wantExit(-1)
	r.write("pid", "stale")
	r.background(r.backgroundCommand())
	r.pass(lidClose)
}
