package record

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/machine"
	"acpid-ng/internal/peertest"
	"acpid-ng/service/dispatch"
	"acpid-ng/service/internal/rundir"
)

func newRunDir(t *testing.T) *rundir.Dir {
	dir, err := rundir.Open(filepath.Join(t.TempDir(), "run"), slog.New(slog.DiscardHandler))
	peertest.Must(t, err)
	t.Cleanup(dir.Close)
	return dir
}

// recordTurns is a daemon that makes one change in each turn, and crashes.
func recordTurns(t *testing.T, dir *rundir.Dir, turns ...dispatch.PendingChanges) {
	r, _ := Open(dir, true)
	defer r.Close()
	r.next.Memory = &machine.Memory{}
	r.SaveStates(dispatch.SavedStates{Slept: time.Hour})
	r.begin()
	for _, changes := range turns {
		r.SaveTasks(changes)
		peertest.Must(t, r.Write())
	}
}

func checkWaits(t *testing.T, left Saved, want ...time.Duration) {
	t.Helper()
	var got []time.Duration
	for _, p := range left.Tasks {
		got = append(got, p.Wait)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the tasks wait %v, want %v", got, want)
	}
}

func TestARestartGetsAllAndAStartOnlyTheStates(t *testing.T) {
	dir := newRunDir(t)
	recordTurns(t, dir, dispatch.PendingChanges{9: {Wait: 1}, 10: {Wait: 2}}, dispatch.PendingChanges{9: {Wait: 3}, 11: {Wait: 4}}, dispatch.PendingChanges{11: nil})
	early, left := Open(dir, true)
	checkWaits(t, left, 3, 2)

	// A daemon that dies before it has taken them over must leave them.
	early.SaveStates(dispatch.SavedStates{})
	peertest.Must(t, early.Write())
	_, left = Open(dir, true)
	checkWaits(t, left, 3, 2)

	if _, left = Open(dir, false); left.Tasks != nil || left.Memory != nil || left.States.Slept != time.Hour {
		t.Errorf("a start got %+v", left)
	}
}

func TestWhatAnEarlierReleaseSavedIsTakenOverOnce(t *testing.T) {
	dir := newRunDir(t)
	recordTurns(t, dir, dispatch.PendingChanges{1: {Wait: 1}})
	for name, text := range map[string]string{
		"tasks.json":  `[{"Rule":{"File":"/etc/acpi/events/a","Name":"a"},"Name":"lid.close","Device":"bGlk","Line":"","Fields":{},"Audience":1,"Origin":0,"Wait":5,"SleptThrough":false,"Slept":0,"Progress":null,"Steps":null,"Verdict":0}]`,
		"memory.json": `{"State":{"lid_closed":true}}`,
	} {
		peertest.Must(t, os.WriteFile(filepath.Join(dir.Path, name), []byte(text), 0o600))
	}
	_, left := Open(dir, true)
	checkWaits(t, left, 5)
	if !left.Memory.State.LidClosed || string(left.Tasks[0].Device) != "lid" {
		t.Errorf("got %+v", left)
	}
	recordTurns(t, dir, nil)
	_, left = Open(dir, true)
	checkWaits(t, left)
}

func TestAFailedWriteIsTriedAgainWithoutANewChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := newRunDir(t)
		obstacle := filepath.Join(dir.Path, recordFile+".new", "obstacle")
		peertest.Must(t, os.MkdirAll(obstacle, 0o700))
		r, _ := Open(dir, true)
		defer r.Close()
		r.begin()
		if r.SaveTasks(dispatch.PendingChanges{1: {Wait: 1}}); r.Write() == nil {
			t.Fatal("no error")
		}
		peertest.Must(t, os.RemoveAll(filepath.Dir(obstacle)))
		time.Sleep(rundir.LogRetryDelay)
		peertest.Must(t, r.Write())
		_, left := Open(dir, true)
		checkWaits(t, left, 1)
	})
}
