package lockfile

import (
	"os"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/peertest"
)

func TestEachChangeIsSeenAtOnce(t *testing.T) {
	folder := t.TempDir()
	path := folder + "/lock"
	f := New(path)
	after := func(what string, err error, want bool) {
		t.Helper()
		if peertest.Must(t, err); f.Exists() != want {
			t.Errorf("after %s, %s exists: %t", what, path, !want)
		}
	}
	after("the start", nil, false)
	after("touch", os.WriteFile(path, nil, 0o644), true)
	after("rm", os.Remove(path), false)
	after("a dangling link", os.Symlink("target", path), false)
	after("its target", os.WriteFile(folder+"/target", nil, 0o644), true)
	after("rm -r", os.RemoveAll(folder), false)
	after("mkdir -p", os.MkdirAll(path, 0o755), true)
}

func TestAStalledMountCostsOneWaitAndIsNoLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, answer := New(t.TempDir()), make(chan struct{})
		f.examine = func(path string) finding {
			<-answer
			return examine(path)
		}
		began := time.Now()
		for range 100 {
			if f.Exists() {
				t.Error("a stalled mount counts as a lock")
			}
		}
		if waited := time.Since(began); waited != answerLimit {
			t.Errorf("waited %v, want %v", waited, answerLimit)
		}
		close(answer)
		synctest.Wait()
		if !f.Exists() {
			t.Error("the lock is not seen once the mount answers")
		}
	})
}
