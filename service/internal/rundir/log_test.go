package rundir

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/peertest"
)

type entry = box[string]

func checkLog(t *testing.T, d *Dir, want ...string) {
	t.Helper()
	_, contents := OpenLog[entry](d, "log")
	var got []string
	for _, change := range contents.Changes {
		got = append(got, cmp.Or(change, &entry{"lost"}).Value)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the log has %.20q, want %.20q", got, want)
	}
}

func TestALogKeepsWholeLinesUntilItsFirstAppend(t *testing.T) {
	d := open(t, newPath(t))
	peertest.Must(t, os.WriteFile(d.Path+"/log", []byte(`{"Value":"old"}`+"\n"+`{"Value":"cut sho`), 0o600))
	log, _ := OpenLog[entry](d, "log")
	defer log.Close()
	checkLog(t, d, "old")
	peertest.Must(t, log.Append(entry{"a"}, entry{"whole"}))
	peertest.Must(t, log.Append(entry{"b"}, entry{"unused"}))
	checkLog(t, d, "whole", "b")
}

func TestALogStaysBounded(t *testing.T) {
	d := open(t, newPath(t))
	log, _ := OpenLog[entry](d, "log")
	defer log.Close()
	for range 1000 {
		peertest.Must(t, log.Append(entry{strings.Repeat("x", 1000)}, entry{"whole"}))
		if info, err := os.Stat(d.Path + "/log"); err != nil || info.Size() > logSlack+2000 {
			t.Fatalf("%v, %v", info, err)
		}
	}
}

func TestAFailedWriteLeavesNoOutdatedLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := open(t, newPath(t))
		log, _ := OpenLog[entry](d, "log")
		defer log.Close()
		peertest.Must(t, log.Append(entry{"a"}, entry{"a"}))
		peertest.Must(t, log.files[0].Close())
		if log.Append(entry{"b"}, entry{"ab"}) == nil || log.Append(entry{"c"}, entry{"abc"}) == nil {
			t.Error("no error")
		}
		checkLog(t, d)
		time.Sleep(LogRetryDelay)
		peertest.Must(t, log.Append(entry{"d"}, entry{"abcd"}))
		checkLog(t, d, "abcd")
	})
}
