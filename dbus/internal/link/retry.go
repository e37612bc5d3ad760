package link

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"acpid-ng/internal/kernel/inotify"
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
	watcher, err := inotify.New(filepath.Dir(path), 0)
	if err != nil {
		return err
	}
	defer watcher.Close()
	defer context.AfterFunc(ctx, watcher.Close)()
	for {
		if err := watcher.WatchNearest(); err != nil {
			return err
		}
		if now, err := os.Stat(path); err == nil && (old == nil || !os.SameFile(old, now) || !old.ModTime().Equal(now.ModTime())) {
			return nil
		}
		if _, err := watcher.Read(); err != nil {
			return err
		}
	}
}
