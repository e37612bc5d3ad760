package programs

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"acpid-ng/internal/peertest"
)

const (
	lidClose   = "button/lid LID close"
	lidOpen    = "button/lid LID open"
	powerKey   = "button/power PBTN 00000080 00000000"
	powerACPI  = "button/power LNXPWRBN:00 00000080 00000001"
	volumeUp   = "button/volumeup VOLUP 00000080 00000000"
	readyEntry = "acpid: ready"
)

// A rig is a folder with all that a daemon touches. Actions know it as $T.
type rig struct {
	*testing.T
	dir string
	env []string
}

// parallel returns a rig for a test that runs beside the others.
func parallel(t *testing.T) *rig {
	t.Parallel()
	return newRig(t)
}

func newRig(t *testing.T) *rig {
	dependOnSources()
	r := &rig{T: t, dir: filepath.Dir(peertest.SocketPath(t))}
	r.env = []string{
		"T=" + r.dir, "TMPDIR=" + r.dir, "PATH=" + bin + ":/usr/bin:/bin",
		"DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + r.path("bus"), "DBUS_SESSION_BUS_ADDRESS=unix:path=" + r.path("no-bus"),
		"GORACE=atexit_sleep_ms=0 log_path=" + r.path("race"),
	}
	r.must(os.Mkdir(r.path("rules"), 0o755))
	r.must(syscall.Mkfifo(r.path("fifo"), 0o600))
	for _, name := range []string{"devd.conf", "apmd.conf", "actions", "events", "hold"} {
		r.write(name, "")
	}
	t.Cleanup(func() {
		races, _ := filepath.Glob(r.path("race.*"))
		for _, report := range races {
			t.Error(r.read(filepath.Base(report)))
		}
	})
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	peertest.Must(r, err)
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) exists(name string) bool {
	_, err := os.Lstat(r.path(name))
	return err == nil
}

// read returns "" for a file that is not there yet.
func (r *rig) read(name string) string {
	data, _ := os.ReadFile(r.path(name))
	return string(data)
}

// write replaces a file at one stroke.
func (r *rig) write(name, text string) {
	r.Helper()
	r.must(os.WriteFile(r.path("draft"), []byte(text), 0o644))
	r.must(os.Rename(r.path("draft"), r.path(name)))
}

func (r *rig) rule(name string, lines ...string) { r.write("rules/"+name, joinLines(lines)) }

// release ends every action that waits in hold.
func (r *rig) release() { r.must(os.Remove(r.path("hold"))) }

// send opens the FIFO, writes lines, and closes it.
func (r *rig) send(lines ...string) {
	r.Helper()
	r.sendText(joinLines(lines))
}

func (r *rig) sendText(text string) {
	r.Helper()
	fifo, err := os.OpenFile(r.path("fifo"), os.O_WRONLY|syscall.O_NONBLOCK, 0)
	r.must(err)
	defer fifo.Close()
	r.must(fifo.SetWriteDeadline(time.Now().Add(peertest.Patience)))
	_, err = fifo.WriteString(text)
	r.must(err)
}

func (r *rig) await(what string, done func() bool) {
	r.Helper()
	peertest.Eventually(r, what, done)
}

func (r *rig) awaitText(file, text string) {
	r.Helper()
	r.await(fmt.Sprintf("%q in %s", text, file), func() bool { return strings.Contains(r.read(file), text) })
}

// calls returns what record has been given so far.
func (r *rig) calls() []string { return splitLines(r.read("calls")) }

// wantCalls waits for as many calls as it is given, and compares them.
func (r *rig) wantCalls(want ...string) {
	r.Helper()
	r.await(fmt.Sprintf("%d calls", len(want)), func() bool { return len(r.calls()) >= len(want) })
	equal(r, "calls", want, r.calls())
}

func (r *rig) contains(text string, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			r.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func equal[T any](r *rig, what string, want, got T) {
	r.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		r.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func joinLines(lines []string) string { return strings.Join(slices.Concat(lines, []string{""}), "\n") }

// splitLines leaves out a last line that has not ended.
func splitLines(text string) []string {
	lines := strings.Split(text, "\n")
	return lines[:len(lines)-1]
}

// numbered formats each number below n.
func numbered(format string, n int) (lines []string) {
	for i := range n {
		lines = append(lines, fmt.Sprintf(format, i))
	}
	return lines
}

// classicPaths moves the paths that both acpids know into the rig.
func (r *rig) classicPaths() []string {
	return []string{"-c", r.path("rules"), "-s", r.path("socket"), "-p", r.path("pid"), "-L", r.path("lock"), "-e", r.path("fifo")}
}

// acpid returns a command for a daemon that stays within the rig. args override its flags.
func (r *rig) acpid(args ...string) *exec.Cmd {
	return r.command(program("acpid"), slices.Concat(r.classicPaths(), []string{
		"--runner=direct", "--bus=none", "--devd-conf", r.path("devd.conf"), "--apmd-conf", r.path("apmd.conf"),
		"--pwr-actions", r.path("actions"), "--pwr-events", r.path("events"),
	}, args)...)
}

func (r *rig) command(path string, args ...string) *exec.Cmd {
	cmd := exec.Command(path, args...)
	cmd.Dir, cmd.Env = r.dir, slices.Clone(r.env)
	return cmd
}

// serve starts a daemon in the foreground, and waits until it is ready.
func (r *rig) serve(args ...string) *process {
	r.Helper()
	return r.start(r.acpid(append([]string{"-f"}, args...)...)).awaitLog(readyEntry)
}

// run sees a command to its end.
func (r *rig) run(cmd *exec.Cmd, wantStatus int) *process {
	r.Helper()
	return r.start(cmd).wantExit(wantStatus)
}

// A process writes to files, which no child of its own can keep a test waiting on.
type process struct {
	rig              *rig
	cmd              *exec.Cmd
	outFile, errFile string
	exited           chan struct{}
}

func (r *rig) start(cmd *exec.Cmd) *process {
	r.Helper()
	stdout, err := os.CreateTemp(r.dir, "stdout")
	r.must(err)
	defer stdout.Close()
	stderr, err := os.CreateTemp(r.dir, "stderr")
	r.must(err)
	defer stderr.Close()
	cmd.Stdout, cmd.Stderr = stdout, stderr
	r.must(cmd.Start())
	p := &process{r, cmd, filepath.Base(stdout.Name()), filepath.Base(stderr.Name()), make(chan struct{})}
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	r.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-p.exited
		if log := p.log(); r.Failed() && log != "" {
			r.Logf("the end of %s's log:\n%s", cmd.Path, log[max(0, len(log)-2000):])
		}
	})
	return p
}

func (p *process) output() string { return p.rig.read(p.outFile) }
func (p *process) log() string    { return p.rig.read(p.errFile) }

func (p *process) awaitLog(text string) *process {
	p.rig.Helper()
	p.rig.awaitText(p.errFile, text)
	return p
}

func (p *process) signal(signal os.Signal) *process {
	p.rig.Helper()
	p.rig.must(p.cmd.Process.Signal(signal))
	return p
}

func (p *process) wantExit(status int) *process {
	p.rig.Helper()
	peertest.Receive(p.rig, p.exited)
	equal(p.rig, "exit status", status, p.cmd.ProcessState.ExitCode())
	return p
}

func (p *process) stop() *process {
	p.rig.Helper()
	return p.signal(syscall.SIGTERM).wantExit(0)
}

// reload sends SIGHUP, and waits for the reload to end.
func (p *process) reload() {
	p.rig.Helper()
	const entry = "acpid: reloaded"
	before := strings.Count(p.log(), entry)
	p.signal(syscall.SIGHUP)
	p.rig.await("a reload", func() bool { return strings.Count(p.log(), entry) > before })
}

// alive counts a zombie as dead, since a container may have nobody to reap it.
func alive(pid string) bool {
	stat, err := os.ReadFile("/proc/" + pid + "/stat")
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

// awaitPID reads a file that a process writes its id to.
func (r *rig) awaitPID(file string) string {
	r.Helper()
	r.awaitText(file, "\n")
	return strings.TrimSpace(r.read(file))
}

type client struct {
	rig   *rig
	conn  net.Conn
	lines *bufio.Reader
}

func (r *rig) connect() *client {
	r.Helper()
	conn, err := net.Dial("unix", r.path("socket"))
	r.must(err)
	r.Cleanup(func() { _ = conn.Close() })
	return &client{r, conn, bufio.NewReader(conn)}
}

func (c *client) next() (string, error) {
	c.rig.must(c.conn.SetReadDeadline(time.Now().Add(peertest.Patience)))
	line, err := c.lines.ReadString('\n')
	return strings.TrimSuffix(line, "\n"), err
}

func (c *client) want(lines ...string) {
	c.rig.Helper()
	for i, want := range lines {
		if got, err := c.next(); got != want || err != nil {
			c.rig.Fatalf("line %d on the socket is %.100q (%v), want %.100q", i, got, err, want)
		}
	}
}

// pass sends lines, and returns when the daemon has begun to handle the last.
func (r *rig) pass(lines ...string) {
	r.Helper()
	c := r.connect()
	defer c.conn.Close()
	r.send(lines...)
	c.want(lines...)
}

// replay has a daemon read lines from a regular file, and finish their actions.
func (r *rig) replay(lines []string, args ...string) *process {
	r.Helper()
	r.write("lines", joinLines(lines))
	return r.run(r.acpid(append([]string{"-f", "-e", "lines"}, args...)...), 0)
}
