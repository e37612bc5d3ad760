package link

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

const (
	firstDelay = 20 * time.Millisecond
	lastDelay  = time.Minute
	// steadyAfter is how long a connection lasts before its loss is no longer
	// taken for one more failure in a row.
	steadyAfter = time.Second
)

// ErrLost says that the bus closed a working connection.
var ErrLost = errors.New("the bus closed the connection")

// A Backoff yields ever longer delays. Its zero value starts afresh.
type Backoff struct{ delay time.Duration }

// Next returns how long to wait before the next try.
func (b *Backoff) Next() time.Duration {
	b.delay = min(max(b.delay*3/2, firstDelay), lastDelay)
	return b.delay
}

// Keep calls serve, which dials and returns when the connection is lost, again
// and again until ctx ends. While the socket is missing, no timer runs.
func Keep(ctx context.Context, address Address, serve func()) {
	path, unusable := address.socket()
	var backoff Backoff
	for ctx.Err() == nil {
		began := time.Now()
		serve()
		if unusable != nil {
			<-ctx.Done()
			return
		}
		if time.Since(began) > steadyAfter {
			backoff = Backoff{}
		}
		if awaitSocket(ctx, path, backoff.Next()) {
			backoff = Backoff{}
		}
	}
}

// awaitSocket waits for a new socket at path, and reports whether one came. If
// an old one is there, or the folder cannot be watched, it waits only for delay.
func awaitSocket(ctx context.Context, path string, delay time.Duration) bool {
	if ctx.Err() != nil {
		return false
	}
	timed, cancel := context.WithTimeout(ctx, delay)
	defer cancel()
	if filepath.IsAbs(path) {
		limit := timed
		old, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			limit = ctx
		}
		if awaitReplacement(limit, path, old) == nil {
			return true
		}
	}
	<-timed.Done()
	return false
}

// awaitReplacement returns nil once path holds something other than old.
func awaitReplacement(ctx context.Context, path string, old fs.FileInfo) error {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return err
	}
	changes := os.NewFile(uintptr(fd), "inotify")
	defer changes.Close()
	defer context.AfterFunc(ctx, func() { _ = changes.SetReadDeadline(time.Now()) })()
	buffer := make([]byte, 1024)
	for {
		if err := watchFolder(fd, filepath.Dir(path)); err != nil {
			return err
		}
		if now, err := os.Stat(path); err == nil && (old == nil || !os.SameFile(old, now) || !old.ModTime().Equal(now.ModTime())) {
			return nil
		}
		if _, err := changes.Read(buffer); err != nil {
			return err
		}
	}
}

// watchFolder watches a folder or, while it is missing, the nearest one above.
func watchFolder(inotify int, folder string) error {
	const changes = unix.IN_CREATE | unix.IN_MOVED_TO | unix.IN_DELETE_SELF | unix.IN_MOVE_SELF
	_, err := unix.InotifyAddWatch(inotify, folder, changes)
	if !errors.Is(err, unix.ENOENT) {
		return err
	}
	if err := watchFolder(inotify, filepath.Dir(folder)); err != nil {
		return err
	}
	// It may have been made before the watch above was in place.
	if _, err := unix.InotifyAddWatch(inotify, folder, changes); !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}
