package rundir

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"acpid-ng/internal/peertest"
)

func openLogged(t *testing.T) (*Dir, *peertest.Log) {
	var log peertest.Log
	d, err := Open(newPath(t), log.Logger())
	peertest.Must(t, err)
	t.Cleanup(d.Close)
	return d, &log
}

// writeLog returns the file's bytes.
func writeLog(t *testing.T, d *Dir, changes ...string) []byte {
	log, _ := OpenLog[entry](d, "log")
	defer log.Close()
	for _, change := range changes {
		peertest.Must(t, log.Append(entry{change}, entry{change}))
	}
	data, err := os.ReadFile(d.Path + "/log")
	peertest.Must(t, err)
	return data
}

// eachBadByte spoils each byte of a file in turn, in several ways.
func eachBadByte(t *testing.T, path string, check func(at int)) {
	good, err := os.ReadFile(path)
	peertest.Must(t, err)
	for at := range good {
		for _, bad := range []byte{good[at] ^ 1, good[at] ^ 0x20, 0, 0xff, '\n', '}', '"', ' '} {
			if bad == good[at] {
				continue
			}
			data := slices.Clone(good)
			data[at] = bad
			peertest.Must(t, os.WriteFile(path, data, 0o600))
			check(at)
			if t.Failed() {
				t.Fatalf("the file is %q", data)
			}
		}
	}
}

func TestOneBadByteInALogLosesNothingAndIsLogged(t *testing.T) {
	for _, changes := range [][]string{{"a"}, {"a", "b", "c"}} {
		d, log := openLogged(t)
		writeLog(t, d, changes...)
		eachBadByte(t, d.Path+"/log", func(at int) {
			before := log.Count("its copy is used")
			checkLog(t, d, changes...)
			// With another key, a lone line passes for an earlier release's, and is whole.
			if log.Count("its copy is used") == before && (len(changes) > 1 || at >= len(checksumKey)) {
				t.Error("nothing was logged")
			}
		})
	}
}

func TestADamagedCopyDoesNoHarm(t *testing.T) {
	d, _ := openLogged(t)
	writeLog(t, d, "a", "b")
	eachBadByte(t, d.Path+"/log"+copySuffix, func(int) { checkLog(t, d, "a", "b") })
}

func TestWithoutACopyOnlyTheDamagedLineIsLost(t *testing.T) {
	d, log := openLogged(t)
	data := writeLog(t, d, "first", "second", "third")
	peertest.Must(t, os.Remove(d.Path+"/log"+copySuffix))
	peertest.Must(t, os.WriteFile(d.Path+"/log", bytes.Replace(data, []byte("second"), []byte("secund"), 1), 0o600))
	checkLog(t, d, "first", "lost", "third")
	if log.Count("line=2") != 1 {
		t.Error("the log does not name the line")
	}
}

func TestALineThatACrashCutShortLeavesNoDoubt(t *testing.T) {
	d, _ := openLogged(t)
	data := writeLog(t, d, "first", "second")
	firstLine := bytes.IndexByte(data, '\n') + 1
	peertest.Must(t, os.WriteFile(d.Path+"/log"+copySuffix, data[:firstLine], 0o600))
	for end := firstLine; end < len(data); end++ {
		peertest.Must(t, os.WriteFile(d.Path+"/log", data[:end], 0o600))
		checkLog(t, d, "first")
	}
}

func TestTheCopyDoesNotStandInForALogThatAnEarlierReleaseHasWrittenSince(t *testing.T) {
	d, _ := openLogged(t)
	writeLog(t, d, "outdated")
	peertest.Must(t, os.WriteFile(d.Path+"/log", []byte("{\"Value\":\"a\"}\n{\"Value\"#\"b\"}\n{\"Value\":\"c\"}\n"), 0o600))
	checkLog(t, d, "a", "lost", "c")
}

func TestOneBadByteNeverChangesWhatWasSaved(t *testing.T) {
	d, log := openLogged(t)
	peertest.Must(t, Save(d, "state", entry{"saved"}))
	eachBadByte(t, d.Path+"/state", func(int) {
		before := log.Count("is damaged")
		got := Read[entry](d, "state")
		if got == nil && log.Count("is damaged") == before || got != nil && got.Value != "saved" {
			t.Errorf("got %v", got)
		}
	})
}
