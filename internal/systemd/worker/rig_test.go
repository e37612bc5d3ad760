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
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/systemd/worker/headstart"
)

// workerVariable makes this program a worker, and names its shell.
const workerVariable = "WORKER_TEST"

func TestMain(m *testing.M) {
	if shell := os.Getenv(workerVariable); shell != "" {
		worker.UseShell(shell)
		os.Exit(worker.Serve(os.Args[1:]))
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
	shell   string
	// program is set until the main process, a shell, has had its first job.
	program string
	// subshells has each request ask for one.
	subshells bool
}

func self() string {
	path, _ := os.Executable()
	return path
}

func start(t *testing.T, shell string, command ...string) *rig {
	r := &rig{t: t, process: exec.Command(command[0], command[1:]...), dir: t.TempDir(), shell: shell}
	ends, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	peertest.Must(t, err)
	r.conn = os.NewFile(uintptr(ends[0]), "ours")
	r.answers = bufio.NewReader(r.conn)
	theirs := os.NewFile(uintptr(ends[1]), "theirs")
	defer theirs.Close()
	output, err := os.Create(filepath.Join(r.dir, "output"))
	peertest.Must(t, err)
	defer output.Close()
	r.process.Dir, r.process.Stdin, r.process.Stdout, r.process.Stderr = r.dir, theirs, theirs, output
	r.process.Env = append(os.Environ(), workerVariable+"="+shell, "JOURNAL_STREAM=1:2", "GORACE=atexit_sleep_ms=0")
	r.process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	peertest.Must(t, r.process.Start())
	t.Cleanup(func() { _, _ = r.conn.Close(), r.process.Wait() })
	return r
}

func startAlone(t *testing.T, shell string) *rig {
	return start(t, shell, worker.Command(self(), "heading")...)
}

// withEachShell runs a test with each shell that distributions have as /bin/sh.
func withEachShell(t *testing.T, name string, test func(t *testing.T, shell string)) {
	for _, program := range []string{"sh", "bash"} {
		t.Run(name+" in "+program, func(t *testing.T) {
			path, err := exec.LookPath(program)
			shell := filepath.Join(t.TempDir(), "sh")
			peertest.Must(t, errors.Join(err, os.Symlink(path, shell)))
			test(t, shell)
		})
	}
}

func withHeadStart(t *testing.T, test func(*testing.T, *rig)) {
	withEachShell(t, "head start", func(t *testing.T, shell string) {
		r := start(t, shell, shell, "-s")
		r.program, r.subshells = self(), true
		test(t, r)
	})
}

func withSubshells(t *testing.T, test func(*testing.T, *rig)) {
	withEachShell(t, "subshells", func(t *testing.T, shell string) {
		r := startAlone(t, shell)
		r.subshells = true
		test(t, r)
	})
}

func withEachStart(t *testing.T, test func(*testing.T, *rig)) {
	withEachShell(t, "own shells", func(t *testing.T, shell string) { test(t, startAlone(t, shell)) })
	withSubshells(t, test)
	withHeadStart(t, test)
}

func (r *rig) encode(request worker.Request) []byte {
	if request.Input == "" {
		return worker.Query(request.Job)
	}
	request.Input, request.Subshell = request.Input+"\n", r.subshells
	if r.program == "" {
		return request.Encode()
	}
	defer func() { r.program = "" }()
	return headstart.Input(r.program, "heading", request)
}

func (r *rig) send(requests ...worker.Request) {
	var message []byte
	for _, request := range requests {
		message = append(message, r.encode(request)...)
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

func (r *rig) check(job, input string, status int) worker.Answer {
	r.t.Helper()
	r.send(worker.Request{Job: job, Input: input})
	return r.expect(job, status)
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
