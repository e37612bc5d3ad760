package evdev

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const (
	// watchMask has IN_ATTRIB because udev sets a node's mode after it is made.
	watchMask       = unix.IN_CREATE | unix.IN_MOVED_TO | unix.IN_ATTRIB | unix.IN_DELETE | unix.IN_MOVE_SELF | unix.IN_ONLYDIR
	watchBufferSize = 4096
	noWatch         = -1
)

// A notice is what matters of a struct inotify_event.
type notice struct {
	watch int
	name  string
}

// A folderWatch follows a folder that may come and go. While the folder is
// missing, it follows the nearest ancestor instead.
type folderWatch struct {
	dir  string
	file *os.File
	// notices is closed after file is.
	notices  chan notice
	watch    int
	onFolder bool
}

func newFolderWatch(dir string) (*folderWatch, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("start inotify: %w", err)
	}
	w := &folderWatch{dir: dir, file: os.NewFile(uintptr(fd), "inotify"), notices: make(chan notice), watch: noWatch}
	go w.forward()
	return w, nil
}

func (w *folderWatch) forward() {
	defer close(w.notices)
	buffer := make([]byte, watchBufferSize)
	for {
		size, err := w.file.Read(buffer)
		if err != nil {
			return
		}
		for _, n := range decodeNotices(buffer[:size]) {
			w.notices <- n
		}
	}
}

func decodeNotices(data []byte) []notice {
	var notices []notice
	order := binary.NativeEndian
	for len(data) >= unix.SizeofInotifyEvent {
		header, rest := data[:unix.SizeofInotifyEvent], data[unix.SizeofInotifyEvent:]
		nameSize := min(order.Uint32(header[12:]), uint32(len(rest)))
		notices = append(notices, notice{int(int32(order.Uint32(header))), unix.ByteSliceToString(rest[:nameSize])})
		data = rest[nameSize:]
	}
	return notices
}

// aim moves the watch to the folder, or as near to it as exists.
func (w *folderWatch) aim() error {
	h, err := handleOf(w.file)
	if err != nil {
		return err
	}
	var aimErr error
	err = h.Control(func(fd uintptr) {
		// A folder made just before its parent was watched sends no notice, so
		// go on until a second look finds nothing nearer.
		for moved := true; moved && aimErr == nil; {
			moved, aimErr = w.moveNearer(int(fd))
		}
	})
	return cmp.Or(err, aimErr)
}

func (w *folderWatch) moveNearer(fd int) (moved bool, err error) {
	for dir := w.dir; ; dir = filepath.Dir(dir) {
		watch, err := unix.InotifyAddWatch(fd, dir, watchMask)
		if errors.Is(err, unix.ENOENT) && dir != filepath.Dir(dir) {
			continue
		}
		if err != nil {
			return false, fmt.Errorf("watch %s: %w", dir, err)
		}
		moved = watch != w.watch
		if moved && w.watch != noWatch {
			_, _ = unix.InotifyRmWatch(fd, uint32(w.watch)) // It may have gone with its folder.
		}
		w.watch, w.onFolder = watch, dir == w.dir
		return moved, nil
	}
}

// entry returns the name in the folder that a notice is about. It is empty if
// anything may have changed.
func (w *folderWatch) entry(n notice) string {
	if w.onFolder && n.watch == w.watch {
		return n.name
	}
	return ""
}

func (w *folderWatch) close() {
	_ = w.file.Close()
	for range w.notices { //nolint:revive // Draining lets forward end.
	}
}
