package record

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/clock"
	"acpid-ng/service/dispatch"
	"acpid-ng/units"
)

func TestALostLineRepeatsNothingAndSparesWhatCannotHaveRun(t *testing.T) {
	dir := newRunDir(t)
	recordTurns(t, dir,
		dispatch.PendingChanges{
			1: {Wait: 1},
			2: {Wait: 2, Progress: &units.Progress{}},
			3: {Wait: 3, Due: 1},
			4: {Wait: 4, Due: clock.Uptime() + time.Hour},
			5: {Wait: 5},
			6: {Wait: 6, Held: true},
		},
		dispatch.PendingChanges{1: nil, 2: nil, 3: nil, 6: nil},
		dispatch.PendingChanges{5: {Wait: 5, Progress: &units.Progress{}}, 7: {Wait: 7}},
	)
	damage := func(file string) {
		path := filepath.Join(dir.Path, file)
		data, err := os.ReadFile(path)
		peertest.Must(t, err)
		peertest.Must(t, os.WriteFile(path, bytes.Replace(data, []byte(`"1":null`), []byte(`"9":null`), 1), 0o600))
	}

	damage(recordFile)
	_, left := Open(dir, true)
	checkWaits(t, left, 4, 5, 7)
	if left.Memory == nil || left.States.InDoubt {
		t.Errorf("with a sound copy, got %+v", left)
	}

	damage(recordFile + ".copy")
	_, left = Open(dir, true)
	checkWaits(t, left, 4, 5, 7)
	if left.Memory != nil || !left.States.InDoubt {
		t.Errorf("with no sound copy, got %+v", left)
	}
}
