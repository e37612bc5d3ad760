package worker_test

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/units/worker"
)

// workerVariable makes this program a worker, and names its shell. journalVariable names the journal's socket.
const workerVariable, journalVariable = "WORKER_TEST", "WORKER_TEST_JOURNAL"

func TestMain(m *testing.M) {
	if shell := os.Getenv(workerVariable); shell != "" {
		worker.Use(shell, os.Getenv(journalVariable))
		os.Exit(worker.Main(os.Args[1:]))
	}
	// Under nohup or in the background these are ignored, which the shells would inherit unless we handle them.
	for _, sig := range []os.Signal{syscall.SIGHUP, syscall.SIGINT} {
		if signal.Ignored(sig) {
			signal.Notify(make(chan os.Signal, 1), sig)
		}
	}
	os.Exit(m.Run())
}

// A rig is the daemon's end of a real worker.
type rig struct {
	t *testing.T
	// process is the unit's main one.
	process *exec.Cmd
	conn    *os.File
	answers *bufio.Reader
	dir     string
}

// start has the worker write to the journal's socket if that is there, and else to the file of output.
func start(t *testing.T, shell, journal string) *rig {
	self, _ := os.Executable()
	command := worker.Command(self, "a.service", worker.ToJournal)
	r := &rig{t: t, process: exec.Command(command[0], command[1:]...), dir: t.TempDir()}
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	peertest.Must(t, err)
	r.conn = os.NewFile(uintptr(ends[0]), "ours")
	r.answers = bufio.NewReader(r.conn)
	theirs := os.NewFile(uintptr(ends[1]), "theirs")
	defer theirs.Close()
	output, err := os.OpenFile(filepath.Join(r.dir, "output"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	peertest.Must(t, err)
	defer output.Close()
	r.process.Dir, r.process.Stdin, r.process.Stdout, r.process.Stderr = r.dir, theirs, output, output
	r.process.Env = append(os.Environ(), workerVariable+"="+shell, journalVariable+"="+journal, "JOURNAL_STREAM=1:2", "GORACE=atexit_sleep_ms=0")
	r.process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	peertest.Must(t, r.process.Start())
	t.Cleanup(func() { _, _ = r.conn.Close(), r.process.Wait() })
	return r
}

// withEachShell runs a test with each shell that distributions have as /bin/sh.
func withEachShell(t *testing.T, test func(*testing.T, *rig)) {
	for _, program := range []string{"sh", "bash"} {
		t.Run(program, func(t *testing.T) {
			path, err := exec.LookPath(program)
			shell := filepath.Join(t.TempDir(), "sh")
			peertest.Must(t, errors.Join(err, os.Symlink(path, shell)))
			test(t, start(t, shell, ""))
		})
	}
}

func run(job, input string) worker.Request {
	return worker.Request{Verb: worker.Run, Job: job, Text: input + "\n"}
}

func (r *rig) send(requests ...worker.Request) {
	var message []byte
	for _, request := range requests {
		message = append(message, request.Encode()...)
	}
	_, err := r.conn.Write(message)
	peertest.Must(r.t, err)
}

func (r *rig) expect(job string, status int) worker.Answer {
	r.t.Helper()
	line, err := r.answers.ReadBytes('\n')
	peertest.Must(r.t, err)
	answer, err := worker.DecodeAnswer(line)
	if err != nil || answer.Job != job || answer.Status != status {
		r.t.Fatalf("got %q and the output %q, want status %d for %s", line, r.output(), status, job)
	}
	return answer
}

func (r *rig) check(job, input string, status int) {
	r.t.Helper()
	r.send(run(job, input))
	r.expect(job, status)
}

func (r *rig) ask(job string, status int) worker.Answer {
	r.t.Helper()
	r.send(worker.Query(job))
	return r.expect(job, status)
}

// checkOutput ends the worker first.
func (r *rig) checkOutput(want string) {
	r.t.Helper()
	peertest.Must(r.t, errors.Join(r.conn.Close(), r.process.Wait()))
	if got := r.output(); got != want {
		r.t.Errorf("the output is %.300q, want %.300q", got, want)
	}
}

func (r *rig) output() string {
	text, _ := os.ReadFile(filepath.Join(r.dir, "output"))
	return string(text)
}

func (r *rig) awaitOutput(want string) {
	r.t.Helper()
	peertest.Eventually(r.t, "the output "+want, func() bool { return strings.Contains(r.output(), want) })
}

// awaitGo holds a job until letGo.
const awaitGo = "until test -e go; do sleep 0.01; done"

func (r *rig) letGo() { peertest.Must(r.t, os.WriteFile(filepath.Join(r.dir, "go"), nil, 0o600)) }

func awaitDeath(t *testing.T, pid int) {
	t.Helper()
	peertest.Eventually(t, "the shell to die", func() bool {
		stat, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}
