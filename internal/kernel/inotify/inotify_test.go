package inotify

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t *testing.T, folder string, extra uint32) *Watcher {
	t.Helper()
	w, err := New(folder, extra)
	peertest.Must(t, err)
	t.Cleanup(w.Close)
	peertest.Must(t, w.file.SetReadDeadline(time.Now().Add(peertest.Patience)))
	return w
}

func touch(t *testing.T, path ...string) {
	t.Helper()
	peertest.Must(t, os.WriteFile(filepath.Join(path...), nil, 0o600))
}

// queued returns all changes so far. The kernel queues each before the call
// that causes it returns, so there is nothing to wait for.
func queued(t *testing.T, w *Watcher) (all []Change) {
	t.Helper()
	for {
		size, err := unix.IoctlGetInt(int(w.file.Fd()), unix.TIOCINQ)
		peertest.Must(t, err)
		if size == 0 {
			return all
		}
		changes, err := w.Read()
		peertest.Must(t, err)
		all = append(all, changes...)
	}
}

// expect compares the queued changes with names, taking repeats for one.
func expect(t *testing.T, w *Watcher, names ...string) {
	t.Helper()
	var want []Change
	for _, name := range names {
		want = append(want, Change{Name: name})
	}
	if got := slices.Compact(queued(t, w)); !slices.Equal(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// rewatch is what a caller does after a change that has no name.
func rewatch(t *testing.T, w *Watcher) {
	t.Helper()
	expect(t, w, "")
	peertest.Must(t, w.WatchNearest())
	queued(t, w)
}

func TestOnlyWhatWasAskedForIsReported(t *testing.T) {
	dir, elsewhere, longest := t.TempDir(), t.TempDir(), strings.Repeat("n", unix.NAME_MAX)
	plain, extra := open(t, dir, 0), open(t, dir, unix.IN_ATTRIB|unix.IN_DELETE)
	touch(t, dir, "old")
	peertest.Must(t, errors.Join(plain.Watch(), extra.WatchNearest()))

	touch(t, dir, longest)
	peertest.Must(t, os.Chmod(dir+"/old", 0o400))
	touch(t, elsewhere, "moved")
	peertest.Must(t, os.Rename(elsewhere+"/moved", dir+"/moved"))
	peertest.Must(t, os.Remove(dir+"/old"))
	peertest.Must(t, os.WriteFile(dir+"/"+longest, []byte("text"), 0o600))
	expect(t, plain, longest, "moved")
	expect(t, extra, longest, "old", "moved", "old")
}

func TestFolderComesAndGoes(t *testing.T) {
	root := t.TempDir()
	dir := root + "/a/b"
	w := open(t, dir, 0)
	peertest.Must(t, w.WatchNearest())
	for _, takeAway := range []func(string) error{
		os.RemoveAll,
		func(dir string) error { return os.Rename(dir, root+"/moved") },
	} {
		peertest.Must(t, os.MkdirAll(dir, 0o700))
		rewatch(t, w)
		touch(t, dir, "entry")
		expect(t, w, "entry")
		peertest.Must(t, takeAway(dir))
		rewatch(t, w)
	}
	touch(t, root, "moved", "unseen")
	expect(t, w)
}

func TestAncestorsCauseNoWakeUpOnceTheFolderIsThere(t *testing.T) {
	root := t.TempDir()
	w := open(t, root+"/a", 0)
	peertest.Must(t, w.WatchNearest())
	peertest.Must(t, os.Mkdir(root+"/a", 0o700))
	rewatch(t, w)
	touch(t, root, "sibling")
	peertest.Must(t, w.WatchNearest())
	expect(t, w)
}

func TestAnAncestorsEntryNeverPassesForTheFolders(t *testing.T) {
	root := t.TempDir()
	w := open(t, root+"/a", 0)
	peertest.Must(t, w.WatchNearest())
	touch(t, root, "sibling")
	peertest.Must(t, os.Mkdir(root+"/a", 0o700))
	peertest.Must(t, w.WatchNearest())
	touch(t, root, "a", "entry")
	expect(t, w, "", "entry")
}

func TestFoldersMadeMeanwhileAreNotMissed(t *testing.T) {
	for range 20 {
		dir := t.TempDir() + "/a/b/c/d/e/f"
		w, made := open(t, dir, 0), make(chan error, 1)
		go func() { made <- os.MkdirAll(dir, 0o700) }()
		for peertest.Must(t, w.WatchNearest()); !w.onFolder; peertest.Must(t, w.WatchNearest()) {
			_, err := w.Read()
			peertest.Must(t, err)
		}
		peertest.Must(t, <-made)
		w.Close()
	}
}

func TestWhatCannotBeWatched(t *testing.T) {
	root := t.TempDir()
	w := open(t, root+"/a", 0)
	if err := w.Watch(); !errors.Is(err, unix.ENOENT) {
		t.Errorf("a missing folder: got %v", err)
	}
	peertest.Must(t, w.WatchNearest())
	touch(t, root, "a")
	if err := w.WatchNearest(); !errors.Is(err, unix.ENOTDIR) {
		t.Errorf("a file: got %v", err)
	}
	expect(t, w, "")

	// The ancestor is still watched.
	peertest.Must(t, errors.Join(os.Remove(root+"/a"), os.Mkdir(root+"/a", 0o700)))
	rewatch(t, w)
}

func TestOverflowComesAfterWhatWasQueued(t *testing.T) {
	text, err := os.ReadFile("/proc/sys/fs/inotify/max_queued_events")
	peertest.Need(t, err)
	limit, err := strconv.Atoi(strings.TrimSpace(string(text)))
	peertest.Must(t, err)
	if limit > 1<<20 {
		t.Skipf("a queue of %d takes too long to fill", limit)
	}
	dir := t.TempDir()
	touch(t, dir, "0")
	touch(t, dir, "1")
	w := open(t, dir, unix.IN_ATTRIB)
	peertest.Must(t, w.Watch())
	// Two files take turns, since the kernel merges a repeat.
	for i := range limit + 10 {
		peertest.Must(t, os.Chmod(filepath.Join(dir, strconv.Itoa(i%2)), 0o600))
	}
	changes := queued(t, w)
	if at := slices.Index(changes, Change{Overflow: true}); at != limit || len(changes) != limit+1 {
		t.Errorf("the overflow is at %d of %d changes, want it after %d", at, len(changes), limit)
	}
	touch(t, dir, "later")
	expect(t, w, "later")
}

func TestCloseEndsARead(t *testing.T) {
	w, ended := open(t, t.TempDir(), 0), make(chan error)
	peertest.Must(t, w.Watch())
	go func() {
		_, err := w.Read()
		ended <- err
	}()
	w.Close()
	if err := peertest.Receive(t, ended); !errors.Is(err, os.ErrClosed) {
		t.Errorf("got %v", err)
	}
	if w.WatchNearest() == nil {
		t.Error("a closed watcher took a watch")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\x01\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x08\x00\x00\x00event3\x00\x00"))
	f.Add(bytes.Repeat([]byte{0xff}, 20))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, change := range (&Watcher{watch: 1, onFolder: true}).decode(data) {
			if !bytes.Contains(data, []byte(change.Name)) {
				t.Fatalf("invented the name %q", change.Name)
			}
		}
	})
}
