package worker_test

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/worker"
	"acpid-ng/internal/systemd/worker/headstart"
)

const workerVariable = "WORKER_TEST"

func TestMain(m *testing.M) {
	if os.Getenv(workerVariable) != "" {
		os.Exit(worker.Serve(os.Args[1:]))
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
	// program is set until the main process, a shell, has had its first job.
	program string
}

func self() string {
	path, _ := os.Executable()
	return path
}

func start(t *testing.T, command ...string) *rig {
	r := &rig{t: t, process: exec.Command(command[0], command[1:]...), dir: t.TempDir()}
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
	r.process.Env = append(os.Environ(), workerVariable+"=yes", "JOURNAL_STREAM=1:2", "GORACE=atexit_sleep_ms=0")
	r.process.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	peertest.Must(t, r.process.Start())
	t.Cleanup(func() { _, _ = r.conn.Close(), r.process.Wait() })
	return r
}

func startAlone(t *testing.T) *rig { return start(t, worker.Command(self(), "heading")...) }

// withHeadStart runs a test with each shell that distributions have as /bin/sh.
func withHeadStart(t *testing.T, test func(*testing.T, *rig)) {
	for _, shell := range [][]string{{"/bin/sh", "-s"}, {"bash", "--posix", "-s"}} {
		t.Run(filepath.Base(shell[0]), func(t *testing.T) {
			r := start(t, shell...)
			r.program = self()
			test(t, r)
		})
	}
}

func withEachStart(t *testing.T, test func(*testing.T, *rig)) {
	t.Run("alone", func(t *testing.T) { test(t, startAlone(t)) })
	withHeadStart(t, test)
}

func (r *rig) encode(request worker.Request) []byte {
	if request.Input == "" {
		return worker.Query(request.Job)
	}
	request.Input += "\n"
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

func TestJobsShareNothingButTheirOutput(t *testing.T) {
	withEachStart(t, func(t *testing.T, r *rig) {
		first := r.check("a", `export V=1; cd /; umask 0; sh -c "echo \$\$$JOURNAL_STREAM"; exit 3`, 3)
		r.check("b", "kill -TERM 0", 143)
		last := r.check("c", `echo "[$V$JOURNAL_STREAM]" *; sh -c 'echo $$'; true`, 0)
		lines := strings.Split(r.output(), "\n")
		if got, want := lines[0]+"|"+lines[2], "heading|[] output"; got != want {
			t.Errorf("the output is %q, want %q", got, want)
		}
		for line, a := range map[string]worker.Answer{lines[1]: first, lines[3]: last} {
			if child, _ := strconv.Atoi(line); a.After < a.Last && (child <= a.After || child > a.Last || child == a.Spare) {
				t.Errorf("the child %q is not among %+v", line, a)
			}
		}
	})
}

func TestAJobInheritsNoIgnoredSignalAndNoDescriptor(t *testing.T) {
	const probe = "grep SigIgn /proc/self/status; ls /proc/self/fd; true"
	want, err := exec.Command("/bin/sh", "-c", probe).Output()
	peertest.Must(t, err)
	withEachStart(t, func(t *testing.T, r *rig) {
		r.check("a", probe, 0)
		r.check("b", probe, 0)
		if got := r.output(); got != "heading\n"+string(want)+string(want) {
			t.Errorf("the output is %q, want %q twice", got, want)
		}
	})
}

func TestOnlyTheLastJobIsRemembered(t *testing.T) {
	withEachStart(t, func(t *testing.T, r *rig) {
		r.check("a", "", worker.NotRun)
		r.check("a", "echo ran; exit 4", 4)
		r.check("a", "", 4)
		r.check("b", "", worker.NotRun)
		if got := r.output(); got != "heading\nran\n" {
			t.Errorf("the output is %q", got)
		}
	})
}

func TestAQueryCloseBehindItsJobNeverSaysNotRun(t *testing.T) {
	// A shell reads its input in blocks, so at some size it takes a part of the query.
	for size := 7700; size < 8200; size += 15 {
		r := start(t, "/bin/sh", "-s")
		r.program = self()
		r.send(worker.Request{Job: "a", Input: "exit 4 #" + strings.Repeat("x", size)}, worker.Request{Job: "a"})
		r.expect("a", 4)
		r.check("a", "", 4)
	}
}

func TestABrokenFirstJobFailsAlone(t *testing.T) {
	for input, status := range map[string]int{"echo 'a": 2, "if true; then": 2, "echo a)": 2, "sh -c 'kill -KILL $PPID'; true": 137} {
		withHeadStart(t, func(_ *testing.T, r *rig) {
			r.check("a", input, status)
			r.check("b", "true", 0)
		})
	}
}

func TestAFirstJobMaySignalItsGroupWhileTheWorkerStarts(t *testing.T) {
	for name, status := range map[string]int{"HUP": 129, "INT": 130, "TERM": 143} {
		for _, pause := range []string{"0", "0.001", "0.002", "0.004", "0.008"} {
			withHeadStart(t, func(_ *testing.T, r *rig) {
				r.check("a", "sleep "+pause+"; kill -"+name+" 0; sleep 600", status)
				r.check("b", "true", 0)
			})
		}
	}
}

func TestAFirstJobsErrorsNameOnlyItsShell(t *testing.T) {
	withHeadStart(t, func(t *testing.T, r *rig) {
		r.check("a", "no-such-program", 127)
		if got := r.output(); !strings.HasPrefix(got, "heading\n"+r.process.Args[0]+": ") || strings.Contains(got, "eval") {
			t.Errorf("the output is %q", got)
		}
	})
}

func TestADaemonOfAnEarlierReleaseIsTurnedAwayInSilence(t *testing.T) {
	r := start(t, self(), "acpid-worker-abc", "Output", "of")
	if err := r.process.Wait(); err != nil || r.output() != "" {
		t.Errorf("got %v and the output %q", err, r.output())
	}
}

func TestAHeadStartNeedsNoWorker(t *testing.T) {
	withHeadStart(t, func(t *testing.T, r *rig) {
		r.program = filepath.Join(r.dir, "it's missing")
		if answer := r.check("a", "echo ran; exit 3", 3); answer.Strays == 0 || r.output() != "heading\nran\n" {
			t.Errorf("got %+v and the output %q", answer, r.output())
		}
	})
}

func TestWhichScriptsSuitAHeadStart(t *testing.T) {
	for script, want := range map[string]bool{
		"/etc/acpi/lid.sh close": true, "pkill -USR1 bar; rfkill toggle all": true, "pactl set-source-mute 0 toggle": true, "./a.sh $1": true,
		"echo $$ >pid": false, "echo ${$}": false, "ps $PPID": false, "trap 'kill 0' EXIT; a": false, "a;.\tb": false, "`eval $1`": false,
		"/bin/kill -KILL 0": false, "exec timeout 9 a": false, "a || return": false,
	} {
		if got := headstart.Suits(script); got != want {
			t.Errorf("%q gives %v", script, got)
		}
	}
}

func TestStraysAreCountedAndOutliveTheWorker(t *testing.T) {
	r := startAlone(t)
	r.send(worker.Request{Job: "a", Input: "sleep 0", CountStrays: true})
	if answer := r.expect("a", 0); answer.Strays != 0 {
		t.Errorf("a job with no child left gave %+v", answer)
	}
	const stray = `(setsid sh -c 'until test -e go; do sleep 0.01; done; echo alive' &)`
	r.send(worker.Request{Job: "b", Input: stray, CountStrays: true})
	if answer := r.expect("b", 0); answer.Strays == 0 {
		t.Errorf("a job with a child left gave %+v", answer)
	}
	peertest.Must(t, errors.Join(r.conn.Close(), r.process.Wait(), os.WriteFile(filepath.Join(r.dir, "go"), nil, 0o600)))
	r.awaitOutput("alive")
}

func TestAKilledSpareIsReplaced(t *testing.T) {
	r := startAlone(t)
	spare := r.check("a", "true", 0).Spare
	peertest.Must(t, errors.Join(syscall.Kill(spare, syscall.SIGKILL), r.process.Process.Signal(syscall.SIGTERM)))
	awaitDeath(t, spare)
	r.check("b", "exit 5", 5)
}

func TestAStopEndsTheJobAndTheWorker(t *testing.T) {
	for _, earlier := range []string{"", "true"} {
		withEachStart(t, func(t *testing.T, r *rig) {
			if earlier != "" {
				r.check("a", earlier, 0)
			}
			r.send(worker.Request{Job: "b", Input: "echo began; sleep 600"})
			r.awaitOutput("began")
			peertest.Must(t, r.process.Process.Signal(worker.StopSignal))
			r.expect("b", 143)
			if rest, err := io.ReadAll(r.answers); len(rest) > 0 || err != nil || r.output() != "heading\nbegan\n" {
				t.Errorf("then came %q, %v, and the output is %q", rest, err, r.output())
			}
		})
	}
}

func TestTheShellDiesWithTheWorker(t *testing.T) {
	r := startAlone(t)
	shell := r.check("a", "true", 0).Spare
	r.send(worker.Request{Job: "b", Input: "echo began; while sleep 0.01; do :; done"})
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
	withEachStart(t, func(t *testing.T, r *rig) {
		r.send(worker.Request{Job: "a", Input: "echo began; until test -e go; do sleep 0.01; done; exit 6"})
		r.awaitOutput("began")
		peertest.Must(t, errors.Join(r.conn.Close(), os.WriteFile(filepath.Join(r.dir, "go"), nil, 0o600)))
		if _ = r.process.Wait(); r.process.ProcessState.ExitCode() != 6 {
			t.Errorf("the unit ended with %v", r.process.ProcessState)
		}
	})
}

func TestAnUnansweredQueryIsNoFailure(t *testing.T) {
	r := startAlone(t)
	r.check("a", "exit 6", 6)
	peertest.Must(t, syscall.Shutdown(int(r.conn.Fd()), syscall.SHUT_RD))
	r.send(worker.Request{Job: "a"})
	peertest.Must(t, errors.Join(r.conn.Close(), r.process.Wait()))
}

func TestAGarbledAnswerIsAnError(t *testing.T) {
	for _, message := range []string{"", "a", "a 0 1 2", "a x 1 2 3 4 0"} {
		if answer, err := worker.DecodeAnswer([]byte(message)); err == nil {
			t.Errorf("%q gave %+v", message, answer)
		}
	}
}
