package worker_test

import (
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/worker"
)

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
		r := start(t, "/bin/sh", "/bin/sh", "-s")
		r.program = self()
		r.send(worker.Request{Job: "a", Input: "exit 4 #" + strings.Repeat("x", size)}, worker.Request{Job: "a"})
		r.expect("a", 4)
		r.check("a", "", 4)
	}
}

func TestABrokenJobFailsAlone(t *testing.T) {
	for input, status := range map[string]int{"echo 'a": 2, "if true; then": 2, "echo a)": 2, "{ :; }\n}; exit": 2, "sh -c 'kill -KILL $PPID'; true": 137} {
		withEachStart(t, func(t *testing.T, r *rig) {
			r.check("a", input, status)
			r.check("b", "true", 0)
			if silent := r.output() == "heading\n"; silent != (status == 137) {
				t.Errorf("%q printed %q", input, r.output())
			}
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

func TestAJobsErrorsNameOnlyItsShell(t *testing.T) {
	withEachStart(t, func(t *testing.T, r *rig) {
		r.check("a", "no-such-program", 127)
		if got := r.output(); !strings.HasPrefix(got, "heading\n"+r.shell+": ") || strings.Contains(got, "eval") {
			t.Errorf("the output is %q", got)
		}
	})
}

func TestADaemonOfAnEarlierReleaseIsTurnedAwayInSilence(t *testing.T) {
	r := start(t, "/bin/sh", self(), "acpid-worker-abc", "Output", "of")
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

func TestStraysAreCountedAndOutliveTheWorker(t *testing.T) {
	r := startAlone(t, "/bin/sh")
	r.send(worker.Request{Job: "a", Input: "sleep 0", CountStrays: true})
	if answer := r.expect("a", 0); answer.Strays != 0 {
		t.Errorf("a job with no child left gave %+v", answer)
	}
	const stray = `(setsid sh -c '` + awaitGo + `; echo alive' &)`
	r.send(worker.Request{Job: "b", Input: stray, CountStrays: true})
	if answer := r.expect("b", 0); answer.Strays == 0 {
		t.Errorf("a job with a child left gave %+v", answer)
	}
	peertest.Must(t, errors.Join(r.conn.Close(), r.process.Wait()))
	r.letGo()
	r.awaitOutput("alive")
}

func TestAKilledSpareIsReplaced(t *testing.T) {
	test := func(t *testing.T, r *rig) {
		spare := r.check("a", "true", 0).Spare
		peertest.Must(t, errors.Join(syscall.Kill(spare, syscall.SIGKILL), r.process.Process.Signal(syscall.SIGTERM)))
		awaitDeath(t, spare)
		if r.check("b", "exit 5", 5); syscall.Kill(spare, 0) == nil {
			t.Error("the killed shell is still a zombie")
		}
	}
	test(t, startAlone(t, "/bin/sh"))
	withSubshells(t, test)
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
	r := startAlone(t, "/bin/sh")
	shell := r.check("a", "true", 0).Spare
	r.send(worker.Request{Job: "b", Input: "echo began; while sleep 0.01; do :; done"})
	r.awaitOutput("began")
	peertest.Must(t, r.process.Process.Kill())
	awaitDeath(t, shell)
}

func TestWithoutADaemonTheJobEndsAndTheExitStatusTellsHow(t *testing.T) {
	withEachStart(t, func(t *testing.T, r *rig) {
		r.send(worker.Request{Job: "a", Input: "echo began; " + awaitGo + "; exit 6"})
		r.awaitOutput("began")
		peertest.Must(t, r.conn.Close())
		r.letGo()
		if _ = r.process.Wait(); r.process.ProcessState.ExitCode() != 6 {
			t.Errorf("the unit ended with %v", r.process.ProcessState)
		}
	})
}

func TestAnUnansweredQueryIsNoFailure(t *testing.T) {
	r := startAlone(t, "/bin/sh")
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
