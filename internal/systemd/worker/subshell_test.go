package worker_test

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/worker"
)

func TestSubshellsShareAShellThatNoJobChanges(t *testing.T) {
	const (
		probe  = `echo "$- $# [$V] $PWD $(umask) $(ulimit -n)"; alias; command -v f; false; echo end`
		change = `V=1; cd /; umask 0; ulimit -n 50; set -eu -- a b; alias echo=:; f() { :; }; echo() { :; }; readonly V; cat; exit 200`
	)
	withSubshells(t, func(t *testing.T, r *rig) {
		first := r.check("a", probe, 0)
		want := r.output()
		want += strings.TrimPrefix(want, "heading\n")
		r.check("b", change, 200)
		if last := r.check("c", probe, 0); last.Spare != first.Spare || last.Shell != 0 || r.output() != want {
			t.Errorf("got %+v after %+v, and the output %q, want %q", last, first, r.output(), want)
		}
	})
}

func TestASubshellCountsItsOwnSeconds(t *testing.T) {
	t.Setenv("SECONDS", "100")
	r := startAlone(t, "/bin/bash")
	r.subshells = true
	r.check("a", "test $SECONDS -lt 100", 0)
}

func TestASharedShellCanBecomeAJobsOwn(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		shared := r.check("a", "true", 0).Spare
		r.subshells = false
		if own := r.check("b", "echo $$; echo error >&2; exit 3", 3).Shell; own != shared || r.output() != "heading\n"+strconv.Itoa(own)+"\nerror\n" {
			t.Errorf("the shell %d followed %d, with the output %q", own, shared, r.output())
		}
		r.subshells = true
		r.check("c", "exit 4", 4)
	})
}

func TestASubshellsChildAndLaterJobsDoNotSignalEachOther(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		r.check("a", "true", 0)
		r.check("b", `sh -c '`+awaitGo+`; trap ">signalled" TERM; kill -TERM 0' &`, 0)
		if answer := r.check("c", "sh -c 'kill -TERM 0'; sleep 600", 143); answer.Shell == 0 {
			t.Errorf("a job after one that left a child gave %+v", answer)
		}
		r.check("d", ">go; until test -e signalled; do sleep 0.01; done; exit 5", 5)
	})
}

func TestASignalToItsGroupEndsOnlyThatSubshellsJob(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		for name, status := range map[string]int{"HUP": 129, "INT": 130, "KILL": 137, "USR1": 138, "TERM": 143} {
			r.check("a", "sleep 0; kill -"+name+" 0; sleep 600", status)
			r.check("b", "true", 0)
		}
		if got := r.output(); got != "heading\n" {
			t.Errorf("the output is %q", got)
		}
	})
}

func TestALongSubshellHasItsOrphansReapedAndKeepsItsStatus(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		t.Parallel()
		r.send(worker.Request{Job: "a", Input: `(sh -c 'echo $$ orphan' &); ` + awaitGo + "; exit 7"})
		r.awaitOutput(" orphan\n")
		peertest.Eventually(t, "the orphan to be reaped", func() bool {
			_, err := os.Stat("/proc/" + strings.Fields(r.output())[1])
			return err != nil
		})
		r.letGo()
		r.expect("a", 7)
		r.check("b", "exit 8", 8)
	})
}

func TestASubshellThatCannotStartFailsAndSaysSo(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		t.Parallel()
		// Unlike a limit on processes, this one binds root too.
		peertest.Must(t, unix.Prlimit(r.check("a", "true", 0).Spare, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 3, Max: 3}, nil))
		r.send(worker.Request{Job: "b", Input: "true"})
		r.awaitOutput("cannot start a subshell")
		line, _ := r.answers.ReadBytes('\n')
		if answer, err := worker.DecodeAnswer(line); err != nil || answer.Status <= 0 {
			t.Errorf("the answer is %q", line)
		}
		r.check("c", "exit 3", 3)
	})
}

func TestTheMostQuotesFitASubshellAndMoreGetAShell(t *testing.T) {
	withSubshells(t, func(t *testing.T, r *rig) {
		input := "exit 3 #"
		input += strings.Repeat("'", worker.MaxSubshellInput-len(input+"\n"))
		r.check("a", "true", 0)
		if most, more := r.check("b", input, 3), r.check("c", input+"'", 3); most.Shell != 0 || more.Shell == 0 {
			t.Errorf("got %+v and %+v", most, more)
		}
	})
}
