// Package lockfile tests for the file that makes the daemon discard events. The
// test is on every event's way to the clients, so it must be fast, and must
// not hang with the file system.
package lockfile

import (
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/kernel/mounts"
	"acpid-ng/internal/kernel/rawcall"
)

// answerLimit is how long a look-up may take before its mount counts as stalled.
// Later calls do not wait again while that look-up hangs.
const answerLimit = 200 * time.Millisecond

// A File is the path of a lock file. It belongs to one goroutine.
type File struct {
	path string
	// mounts is nil if there is no /proc.
	mounts *mounts.Table
	// inMemory says that a look-up cannot stall, and so needs no other goroutine.
	// It is valid if examined is set, and is worked out anew when the mounts change.
	inMemory, examined bool
	calls              bounded.Caller[bool]
	// examine is the function of that name, or a test's stand-in.
	examine func(path string) finding
}

// New does not touch path.
func New(path string) *File {
	table, _ := mounts.Open("/proc/self/mountinfo")
	return &File{path: path, mounts: table, examine: examine}
}

// Path is what New was given.
func (f *File) Path() string { return f.path }

// Exists reports whether there is a lock file that counts. It looks anew at each
// call. On a stalled mount there is no lock.
func (f *File) Exists() bool {
	if f.mounts != nil && (f.mounts.Changed() || !f.examined) {
		var err error
		f.inMemory, err = f.calls.Call(f.path, answerLimit, func() (bool, error) { return isInMemory(filepath.Dir(f.path)), nil })
		if f.examined = err == nil; !f.examined {
			return false
		}
	}
	// A file that is there may be a link into any mount, and needs the bounded look-up.
	if f.inMemory && rawcall.Missing(f.path) {
		return false
	}
	exists, _ := f.calls.Call(f.path, answerLimit, func() (bool, error) { return f.examine(f.path) == trusted, nil })
	return exists
}

// isInMemory reports whether a folder is on a tmpfs, as /run/lock is, and is
// reached through local file systems alone.
func isInMemory(folder string) bool {
	resolved, err := filepath.EvalSymlinks(folder)
	return err == nil && isOn(resolved, unix.TMPFS_MAGIC) && allLocal(folder) && allLocal(resolved)
}

func allLocal(folder string) bool {
	const zfsMagic = 0x2fc12fc1
	parent := filepath.Dir(folder)
	return isOn(folder, unix.TMPFS_MAGIC, unix.EXT4_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.XFS_SUPER_MAGIC,
		unix.F2FS_SUPER_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, unix.SQUASHFS_MAGIC, unix.EROFS_SUPER_MAGIC_V1, zfsMagic) &&
		(parent == folder || allLocal(parent))
}

func isOn(path string, types ...uint32) bool {
	var info unix.Statfs_t
	return unix.Statfs(path, &info) == nil && slices.Contains(types, uint32(info.Type))
}
