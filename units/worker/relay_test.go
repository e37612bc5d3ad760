package worker_test

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
)

func TestAJobMayOpenItsStreamsByName(t *testing.T) {
	withEachShell(t, func(_ *testing.T, r *rig) {
		r.check("a", "set -e; echo one; echo two >/dev/stderr; echo three >/dev/stdout; printf four", 0)
		r.checkOutput("one\ntwo\nthree\nfour\n")
	})
}

func TestALongLineIsSplitAndLosesNothing(t *testing.T) {
	const piece = 48 << 10
	r := start(t, "/bin/sh", "")
	r.check("a", fmt.Sprintf("printf '%%0%dd\\n' 0", 2*piece+1), 0)
	r.checkOutput(strings.Repeat(strings.Repeat("0", piece)+"\n", 2) + "0\n")
}

// listen returns a worker, and a function that reads its next entry as "JOB MESSAGE".
func listen(t *testing.T) (r *rig, next func() string) {
	path := peertest.SocketPath(t)
	journal, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	peertest.Must(t, err)
	r = start(t, "/bin/sh", path)
	t.Cleanup(func() { _ = journal.Close() })
	return r, func() string {
		buffer := make([]byte, 1024)
		_ = journal.SetReadDeadline(time.Now().Add(peertest.Patience))
		size, err := journal.Read(buffer)
		peertest.Must(t, err)
		_, tagged, _ := strings.Cut(string(buffer[:size]), "ACPID_ACTION_ID=")
		return strings.TrimSuffix(strings.Replace(tagged, "\nMESSAGE=", " ", 1), "\n")
	}
}

func TestAJournalThatIsBehindHoldsUpNoJobAndGetsAllInOrder(t *testing.T) {
	const jobs, lines = 20, 100
	r, next := listen(t)
	for job := range jobs {
		r.check(fmt.Sprint(job), fmt.Sprintf("seq %d; echo; echo ' '", lines), 0)
	}
	for i := range jobs * lines {
		if got, want := next(), fmt.Sprint(i/lines, " ", i%lines+1); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
}

func TestABackgroundJobsLinesKeepTheirTagAndOutliveTheWorker(t *testing.T) {
	r, next := listen(t)
	r.check("a", "mkfifo turn; (cat turn; "+awaitGo+"; echo late >/dev/stderr) &", 0)
	r.check("b", "echo during >turn", 0)
	if got := next(); got != "a during" {
		t.Errorf("got %q", got)
	}
	r.checkOutput("")
	r.letGo()
	if got := next(); got != "a late" {
		t.Errorf("got %q", got)
	}
}
