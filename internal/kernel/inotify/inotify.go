// Package inotify waits for changes in a folder, which may come and go. It
// runs no goroutine and no timer.
package inotify

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
)

const noWatch = -1

// A Change is one notification from the kernel.
type Change struct {
	// Name is the entry of the folder that changed. If it is empty, anything may
	// have: the folder came, went or moved, or notifications were lost.
	Name string
	// Overflow is set if notifications were lost.
	Overflow bool
}

// A Watcher follows one folder. One goroutine may Read while others call the rest.
type Watcher struct {
	folder string
	mask   uint32
	file   *os.File
	buffer [4096]byte

	mu sync.Mutex
	// watch is the kernel's number for the one watch, which is on the folder if
	// onFolder is set, and otherwise on an ancestor.
	watch    int
	onFolder bool
}

// New returns a watcher for entries that are made in folder or moved into it,
// and for the IN_ events in extra. It sees nothing until Watch or WatchNearest.
func New(folder string, extra uint32) (*Watcher, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("start inotify: %w", err)
	}
	mask := unix.IN_CREATE | unix.IN_MOVED_TO | unix.IN_MOVE_SELF | unix.IN_ONLYDIR | extra
	return &Watcher{folder: folder, mask: mask, file: os.NewFile(uintptr(fd), "inotify"), watch: noWatch}, nil
}

// Watch watches the folder, which must exist.
func (w *Watcher) Watch() error {
	_, err := w.moveTo(w.folder)
	return err
}

// WatchNearest watches the folder or, while that is missing, its nearest
// ancestor. Call it again after each Change that has no name, and look into the
// folder only then, so that no entry is missed.
func (w *Watcher) WatchNearest() error {
	for dir := w.folder; ; {
		switch moved, err := w.moveTo(dir); {
		case errors.Is(err, unix.ENOENT) && dir != filepath.Dir(dir):
			dir = filepath.Dir(dir)
		case err != nil:
			return fmt.Errorf("watch %s: %w", dir, err)
		case moved:
			// A folder made just before its parent was watched causes no Change.
			dir = w.folder
		default:
			return nil
		}
	}
}

// moveTo puts the watch on dir. After an error it stays where it was.
func (w *Watcher) moveTo(dir string) (moved bool, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	err = rawfd.Use(w.file, func(fd int) error {
		watch, err := unix.InotifyAddWatch(fd, dir, w.mask)
		if err != nil {
			return err
		}
		if moved = watch != w.watch; moved && w.watch != noWatch {
			_, _ = unix.InotifyRmWatch(fd, uint32(w.watch)) // It may have gone with its folder.
		}
		w.watch, w.onFolder = watch, dir == w.folder
		return nil
	})
	return moved, err
}

// Read waits for changes, and returns them in order.
func (w *Watcher) Read() ([]Change, error) {
	size, err := w.file.Read(w.buffer[:])
	return w.decode(w.buffer[:size]), err
}

// decode reads struct inotify_event records, which the kernel never splits.
func (w *Watcher) decode(data []byte) (changes []Change) {
	w.mu.Lock()
	defer w.mu.Unlock()
	order := binary.NativeEndian
	for len(data) >= unix.SizeofInotifyEvent {
		watch, mask, rest := int32(order.Uint32(data)), order.Uint32(data[4:]), data[unix.SizeofInotifyEvent:]
		nameSize := min(order.Uint32(data[12:]), uint32(len(rest)))
		change := Change{Overflow: mask&unix.IN_Q_OVERFLOW != 0}
		if w.onFolder && int(watch) == w.watch {
			change.Name = unix.ByteSliceToString(rest[:nameSize])
		}
		changes, data = append(changes, change), rest[nameSize:]
	}
	return changes
}

// Close ends a Read that waits. It may be called more than once.
func (w *Watcher) Close() { _ = w.file.Close() }
