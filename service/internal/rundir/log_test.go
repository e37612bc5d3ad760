package rundir

import (
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/peertest"
)

func checkLog(t *testing.T, d *Dir, want ...string) {
	t.Helper()
	if _, got := OpenLog[string](d, "log"); !slices.Equal(got, want) {
		t.Errorf("the log has %.20q, want %.20q", got, want)
	}
}

func TestALogKeepsWholeLinesUntilItsFirstAppend(t *testing.T) {
	d := open(t, newPath(t))
	peertest.Must(t, os.WriteFile(d.Path+"/log", []byte("\"old\"\n\"cut sho"), 0o600))
	log, _ := OpenLog[string](d, "log")
	defer log.Close()
	checkLog(t, d, "old")
	peertest.Must(t, log.Append("a", "whole"))
	peertest.Must(t, log.Append("b", "unused"))
	checkLog(t, d, "whole", "b")
}

func TestALogStaysBounded(t *testing.T) {
	d := open(t, newPath(t))
	log, _ := OpenLog[string](d, "log")
	defer log.Close()
	for range 1000 {
		peertest.Must(t, log.Append(strings.Repeat("x", 1000), "whole"))
		if info, err := os.Stat(d.Path + "/log"); err != nil || info.Size() > logSlack+2000 {
			t.Fatalf("%v, %v", info, err)
		}
	}
}

func TestAFailedWriteLeavesNoOutdatedLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := open(t, newPath(t))
		log, _ := OpenLog[string](d, "log")
		defer log.Close()
		peertest.Must(t, log.Append("a", "a"))
		peertest.Must(t, log.file.Close())
		if log.Append("b", "ab") == nil || log.Append("c", "abc") == nil {
			t.Error("no error")
		}
		checkLog(t, d)
		time.Sleep(LogRetryDelay)
		peertest.Must(t, log.Append("d", "abcd"))
		checkLog(t, d, "abcd")
	})
}
