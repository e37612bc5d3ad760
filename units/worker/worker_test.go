package worker_test

import (
	"errors"
	"io"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/units/worker"
)

func TestJobsShareNothingButTheirOutput(t *testing.T) {
	withEachShell(t, func(_ *testing.T, r *rig) {
		r.check("a", `export V=1; cd /; umask 0; echo first; exit 3`, 3)
		r.check("b", "kill -TERM 0", 143)
		r.check("c", `echo "[$V$JOURNAL_STREAM]" *`, 0)
		r.checkOutput("first\n[] output\n")
	})
}

func TestAJobInheritsNoIgnoredSignalAndNoDescriptor(t *testing.T) {
	const probe = "grep SigIgn /proc/self/status; ls /proc/self/fd; true"
	want, err := exec.Command("/bin/sh", "-c", probe).Output()
	peertest.Must(t, err)
	withEachShell(t, func(_ *testing.T, r *rig) {
		r.check("a", probe, 0)
		r.check("b", probe, 0)
		r.checkOutput(string(want) + string(want))
	})
}

func TestAJobLeadsAGroupButNoSession(t *testing.T) {
	r := start(t, "/bin/sh", "")
	r.check("a", `read -r _ _ _ _ group session _ </proc/$$/stat; echo $((group == $$)) $((session == $$))`, 0)
	r.checkOutput("1 0\n")
}

func TestVariablesReachEveryJob(t *testing.T) {
	t.Setenv("KEPT", "unit")
	t.Setenv("REPLACED", "unit")
	r := start(t, "/bin/sh", "")
	r.send(worker.Request{Verb: worker.SetDefault, Text: "KEPT=daemon"}, worker.Request{Verb: worker.Set, Text: "REPLACED=daemon"},
		worker.Request{Verb: worker.SetDefault, Text: "NEW=a=\"\n\xff"}, worker.Request{Verb: worker.Set, Text: "no name.%=1"})
	r.check("a", `echo $KEPT $REPLACED`, 0)
	r.check("b", `echo "$NEW"`, 0)
	r.checkOutput("unit daemon\na=\"\n\xff\n")
}

func TestOnlyTheLastJobIsRemembered(t *testing.T) {
	r := start(t, "/bin/sh", "")
	shell := r.ask("a", worker.NotRun).NextShell
	r.check("a", "echo $$; exit 4", 4)
	r.ask("a", 4)
	r.ask("b", worker.NotRun)
	r.checkOutput(strconv.Itoa(shell) + "\n")
}

func TestARequestThatACrashCutsOffDoesNotRun(t *testing.T) {
	r := start(t, "/bin/sh", "")
	whole := run("a", `echo "ran" \\`).Encode()
	for size := range len(whole) - 1 {
		_, err := r.conn.Write(whole[:size])
		peertest.Must(t, err)
		r.ask("a", worker.NotRun)
	}
	r.checkOutput("")
}

func TestAJobMayBeLongerThanAPipe(t *testing.T) {
	withEachShell(t, func(_ *testing.T, r *rig) {
		r.check("a", "V="+strings.Repeat("x", 500_000)+"; echo ${#V}", 0)
		r.checkOutput("500000\n")
	})
}

func TestStraysAreCounted(t *testing.T) {
	r := start(t, "/bin/sh", "")
	defer r.letGo()
	for i, input := range []string{"sleep 0", `(setsid timeout 20 sh -c '` + awaitGo + `' >/dev/null 2>&1 &)`} {
		r.send(worker.Request{Verb: worker.RunAndCount, Job: "a", Text: input})
		if answer := r.expect("a", 0); answer.Strays != (i == 1) {
			t.Errorf("%q gave %+v", input, answer)
		}
	}
}

func TestAKilledSpareIsReplaced(t *testing.T) {
	r := start(t, "/bin/sh", "")
	spare := r.ask("a", worker.NotRun).NextShell
	peertest.Must(t, errors.Join(syscall.Kill(spare, syscall.SIGKILL), r.process.Process.Signal(syscall.SIGTERM)))
	awaitDeath(t, spare)
	r.check("a", "exit 5", 5)
	r.check("b", "true", 0)
	if syscall.Kill(spare, 0) == nil {
		t.Error("the killed shell is still a zombie")
	}
}

func TestAWorkerWhoseSpareIsKilledDoesNotWaitForBackgroundJobs(t *testing.T) {
	r := start(t, "/bin/sh", "")
	job := r.ask("a", worker.NotRun).NextShell
	defer func() { _ = syscall.Kill(-job, syscall.SIGKILL) }()
	r.check("a", `sleep 6000 >/dev/null 2>&1 &
		until spare=$(grep -ls "^[0-9]* (sh) . $PPID " /proc/[0-9]*/stat | cut -d / -f 3 | grep -vx $$); do :; done
		kill -KILL $spare; while test -e /proc/$spare; do :; done`, 0)
	r.checkOutput("")
}

func TestASignalEndsTheJobAndTheWorker(t *testing.T) {
	for sig, status := range map[syscall.Signal]int{worker.StopSignal: 143, worker.KillSignal: 137} {
		r := start(t, "/bin/sh", "")
		r.send(run("a", "echo began; exec sleep 600"))
		r.awaitOutput("began")
		peertest.Must(t, r.process.Process.Signal(sig))
		r.expect("a", status)
		if rest, err := io.ReadAll(r.answers); len(rest) > 0 || err != nil {
			t.Errorf("then came %q, %v", rest, err)
		}
	}
}

func TestTheShellDiesWithTheWorker(t *testing.T) {
	r := start(t, "/bin/sh", "")
	shell := r.ask("a", worker.NotRun).NextShell
	r.send(run("a", "echo began; while sleep 0.01; do :; done"))
	r.awaitOutput("began")
	peertest.Must(t, r.process.Process.Kill())
	awaitDeath(t, shell)
}

func TestWithoutADaemonTheJobEndsAndTheExitStatusTellsHow(t *testing.T) {
	r := start(t, "/bin/sh", "")
	r.send(run("a", "echo began; "+awaitGo+"; exit 6"))
	r.awaitOutput("began")
	peertest.Must(t, r.conn.Close())
	r.letGo()
	_ = r.process.Wait()
	if r.process.ProcessState.ExitCode() != 6 {
		t.Errorf("the unit ended with %v", r.process.ProcessState)
	}
}

func TestAnUnansweredQueryIsNoFailure(t *testing.T) {
	r := start(t, "/bin/sh", "")
	r.check("a", "exit 6", 6)
	peertest.Must(t, syscall.Shutdown(int(r.conn.Fd()), syscall.SHUT_RD))
	r.send(worker.Query("a"))
	r.checkOutput("")
}

func TestAnswers(t *testing.T) {
	for _, message := range []string{"", "a", "a x false 0", "a\n0"} {
		if answer, err := worker.DecodeAnswer([]byte(message)); err == nil {
			t.Errorf("%q gave %+v", message, answer)
		}
	}
	// Release c11a4f7 answers from its worker, or from the shell that waits for a unit's first job.
	waiting := exec.Command("/bin/sh", "-s")
	waiting.Stdin = strings.NewReader(string(worker.Query("1f.7").Encode()))
	ofShell, err := waiting.Output()
	peertest.Must(t, err)
	for message, status := range map[string]int{"1f.7 3 10 11 12 13 0\n": 3, string(ofShell): worker.NotRun} {
		if answer, err := worker.DecodeAnswer([]byte(message)); err != nil || answer.Job != "1f.7" || answer.Status != status {
			t.Errorf("%q gave %+v, %v", message, answer, err)
		}
	}
}
