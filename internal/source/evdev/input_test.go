package evdev

import (
	"os"
	"path/filepath"
	"testing"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
)

func start(t *testing.T, dir string) *sourcetest.Recorder {
	t.Helper()
	sink := sourcetest.New(t)
	in, err := Open(sink.Env(), Options{Dir: dir})
	peertest.Must(t, err)
	sourcetest.Start(t, in)
	return sink
}

func awaitState(t *testing.T, sink *sourcetest.Recorder, node string, want source.Condition) {
	t.Helper()
	peertest.Eventually(t, node+" to be "+string(want), func() bool { return sink.Health(node).State == want })
}

// A link to itself cannot be opened, so its report shows that it was noticed.
func TestFolderComesAndGoes(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "dev", "input")
	sink := start(t, dir)
	for range 3 {
		awaitState(t, sink, "", source.Absent)
		peertest.Must(t, os.MkdirAll(dir, 0o755))
		peertest.Must(t, os.Symlink("event0", filepath.Join(dir, "event0")))
		awaitState(t, sink, "event0", source.Failed)
		awaitState(t, sink, "", source.Failed)
		peertest.Must(t, os.RemoveAll(filepath.Dir(dir)))
		awaitState(t, sink, "event0", source.Gone)
	}
}

func TestOtherFilesAreNoDevices(t *testing.T) {
	dir := t.TempDir()
	peertest.Must(t, os.WriteFile(filepath.Join(dir, "event0"), nil, 0o644))
	peertest.Must(t, os.Symlink("mice", filepath.Join(dir, "mice")))
	if sink := start(t, dir); sink.Health("").State != source.Absent {
		t.Errorf("got %+v", sink.Health(""))
	}
	if _, err := Open(sourcetest.New(t).Env(), Options{Dir: filepath.Join(dir, "event0")}); err == nil {
		t.Error("a file was taken for the folder")
	}
}

func TestRecoversFromNoFreeDescriptors(t *testing.T) {
	dir := t.TempDir()
	restore := sourcetest.ExhaustDescriptors(t)
	sink := start(t, dir)
	awaitState(t, sink, "", source.Failed)
	peertest.Eventually(t, "a retry", func() bool { return sink.Faults("no free descriptors") >= 2 })
	restore()
	awaitState(t, sink, "", source.Absent)
}
