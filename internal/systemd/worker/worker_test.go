package worker

import (
	"crypto/rand"
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

const addressVariable = "WORKER_TEST_ADDRESS"

func TestMain(m *testing.M) {
	if address := os.Getenv(addressVariable); address != "" {
		os.Exit(Serve(address, "heading"))
	}
	os.Exit(m.Run())
}

// A rig is the daemon's end of a real worker.
type rig struct {
	t       *testing.T
	process *exec.Cmd
	conn    *net.UnixConn
	dir     string
}

func start(t *testing.T) *rig {
	r, address := &rig{t: t, process: exec.Command(os.Args[0]), dir: t.TempDir()}, rand.Text()
	listener, err := net.ListenUnix("unixpacket", &net.UnixAddr{Name: "@" + address})
	peertest.Must(t, err)
	defer listener.Close()
	output, err := os.Create(filepath.Join(r.dir, "output"))
	peertest.Must(t, err)
	defer output.Close()
	r.process.Path, _ = os.Executable()
	r.process.Dir, r.process.Stdout = r.dir, output
	r.process.Env = append(os.Environ(), addressVariable+"="+address, "JOURNAL_STREAM=1:2")
	peertest.Must(t, r.process.Start())
	r.conn, err = listener.AcceptUnix()
	peertest.Must(t, err)
	t.Cleanup(func() { _, _ = r.conn.Close(), r.process.Wait() })
	return r
}

func (r *rig) send(request Request) {
	_, err := r.conn.Write(request.Encode())
	peertest.Must(r.t, err)
}

func (r *rig) receive() Answer {
	r.t.Helper()
	buffer := make([]byte, MaxAnswer)
	size, err := r.conn.Read(buffer)
	peertest.Must(r.t, err)
	answer, err := DecodeAnswer(buffer[:size])
	peertest.Must(r.t, err)
	return answer
}

func (r *rig) check(request Request, status int) Answer {
	r.t.Helper()
	r.send(request)
	answer := r.receive()
	if answer.Job != request.Job || answer.Status != status {
		r.t.Fatalf("%+v gave %+v, want status %d", request, answer, status)
	}
	return answer
}

func (r *rig) output() string {
	text, _ := os.ReadFile(filepath.Join(r.dir, "output"))
	return string(text)
}

func (r *rig) awaitOutput(want string) {
	r.t.Helper()
	peertest.Eventually(r.t, "the output "+want, func() bool { return strings.Contains(r.output(), want) })
}

func TestJobsShareNothingButTheirOutput(t *testing.T) {
	r := start(t)
	first := r.check(Request{Job: "a", Input: "export V=1; cd /; umask 0; echo $$; exit 3"}, 3)
	r.check(Request{Job: "b", Input: "kill -TERM 0"}, 143)
	last := r.check(Request{Job: "c", Input: `echo "[$V$JOURNAL_STREAM]" *; sh -c 'echo $$'; true`}, 0)
	lines := strings.Split(r.output(), "\n")
	if got, want := strings.Join(lines[:3], "|"), "heading|"+strconv.Itoa(first.Shell)+"|[] output"; got != want {
		t.Errorf("the output is %q, want %q", got, want)
	}
	if child, _ := strconv.Atoi(lines[3]); last.After < last.Last && (child <= last.After || child > last.Last || child == last.Spare) {
		t.Errorf("the child %d is not among %+v", child, last)
	}
}

func TestOnlyTheLastJobIsRemembered(t *testing.T) {
	r := start(t)
	r.check(Request{Job: "a"}, NotRun)
	r.check(Request{Job: "a", Input: "echo ran; exit 4"}, 4)
	r.check(Request{Job: "a"}, 4)
	r.check(Request{Job: "b"}, NotRun)
	if got := r.output(); got != "heading\nran\n" {
		t.Errorf("the output is %q", got)
	}
}

func TestStraysAreCountedAndOutliveTheWorker(t *testing.T) {
	r := start(t)
	if answer := r.check(Request{Job: "a", Input: "sleep 0", CountStrays: true}, 0); answer.Strays != 0 {
		t.Errorf("a job with no child left gave %+v", answer)
	}
	const stray = `(setsid sh -c 'until test -e go; do sleep 0.01; done; echo alive' &)`
	if answer := r.check(Request{Job: "b", Input: stray, CountStrays: true}, 0); answer.Strays == 0 {
		t.Errorf("a job with a child left gave %+v", answer)
	}
	peertest.Must(t, errors.Join(r.conn.Close(), r.process.Wait(), os.WriteFile(filepath.Join(r.dir, "go"), nil, 0o600)))
	r.awaitOutput("alive")
}

func TestAKilledSpareIsReplaced(t *testing.T) {
	r := start(t)
	spare := r.check(Request{Job: "a", Input: "true"}, 0).Spare
	peertest.Must(t, errors.Join(syscall.Kill(spare, syscall.SIGKILL), r.process.Process.Signal(syscall.SIGTERM)))
	awaitDeath(t, spare)
	r.check(Request{Job: "b", Input: "exit 5"}, 5)
}

func TestAStopEndsTheJobAndTheWorker(t *testing.T) {
	r := start(t)
	r.send(Request{Job: "a", Input: "echo began; sleep 600"})
	r.awaitOutput("began")
	peertest.Must(t, r.process.Process.Signal(StopSignal))
	if answer := r.receive(); answer.Status != 143 {
		t.Errorf("got %+v", answer)
	}
	peertest.Must(t, r.process.Wait())
}

func TestTheShellDiesWithTheWorker(t *testing.T) {
	r := start(t)
	shell := r.check(Request{Job: "a", Input: "true"}, 0).Spare
	r.send(Request{Job: "b", Input: "echo began; while sleep 0.01; do :; done"})
	r.awaitOutput("began")
	peertest.Must(t, r.process.Process.Kill())
	awaitDeath(t, shell)
}

func awaitDeath(t *testing.T, pid int) {
	t.Helper()
	peertest.Eventually(t, "the shell to die", func() bool {
		stat, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestWithoutADaemonTheJobEndsAndTheExitStatusTellsHow(t *testing.T) {
	r := start(t)
	r.send(Request{Job: "a", Input: "echo began; until test -e go; do sleep 0.01; done; exit 6"})
	r.awaitOutput("began")
	peertest.Must(t, errors.Join(r.conn.Close(), os.WriteFile(filepath.Join(r.dir, "go"), nil, 0o600)))
	if _ = r.process.Wait(); r.process.ProcessState.ExitCode() != 6 {
		t.Errorf("the worker ended with %v", r.process.ProcessState)
	}
}

func TestAGarbledAnswerIsAnError(t *testing.T) {
	for _, message := range []string{"", "a", "a 0 1 2", "a x 1 2 3 4 0"} {
		if answer, err := DecodeAnswer([]byte(message)); err == nil {
			t.Errorf("%q gave %+v", message, answer)
		}
	}
}
