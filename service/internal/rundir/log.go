package rundir

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/kernel/rawfd"
)

const (
	// logSlack is how much a log may grow beyond twice its size when it was last rewritten.
	logSlack = 64 << 10
	// LogRetryDelay keeps a full disk from costing a rewrite at each change.
	LogRetryDelay = time.Second
)

var errLogBroken = errors.New("the last write failed")

// A Log is a file of changes, each a line of JSON that counts whole or not at all.
type Log[T any] struct {
	path        string
	file        *os.File
	size, limit int
	retryAt     time.Time
}

// OpenLog returns the changes so far. They stay in the file until the first Append.
func OpenLog[T any](d *Dir, file string) (log *Log[T], changes []T) {
	log = &Log[T]{path: filepath.Join(d.Path, file)}
	data, _ := os.ReadFile(log.path)
	for line := range bytes.Lines(data) {
		var change T
		if json.Unmarshal(line, &change) != nil {
			break
		}
		changes = append(changes, change)
	}
	return log, changes
}

// Append adds a change. At first, and when the file has grown, it starts a new file with
// whole, the sum of all changes. After an error there is no file, since an outdated one
// would have actions run again.
func (l *Log[T]) Append(change, whole T) (err error) {
	switch {
	case l.file != nil && l.size < l.limit:
		err = l.write(change)
	case time.Now().Before(l.retryAt):
		return errLogBroken
	default:
		err = l.rewrite(whole)
	}
	if err != nil {
		l.Close()
		_, _ = os.Remove(l.path), os.Remove(l.path+".new")
		l.retryAt = time.Now().Add(LogRetryDelay)
	}
	return err
}

// Shrink makes the next Append start a new file, if a flood has left this one large.
func (l *Log[T]) Shrink() { l.limit = min(l.limit, logSlack) }

func (l *Log[T]) write(change T) error {
	line, err := json.Marshal(change)
	if err != nil {
		return err
	}
	l.size += len(line) + 1
	return rawfd.Use(l.file, func(fd int) error { return rawcall.Write(fd, append(line, '\n')) })
}

func (l *Log[T]) rewrite(whole T) (err error) {
	l.Close()
	if l.file, err = os.OpenFile(l.path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err != nil {
		return err
	}
	l.size = 0
	if err := l.write(whole); err != nil {
		return err
	}
	l.limit = 2*l.size + logSlack
	return os.Rename(l.path+".new", l.path)
}

// Close leaves the file for the next process.
func (l *Log[T]) Close() {
	if l.file != nil {
		_ = l.file.Close()
		l.file = nil
	}
}
