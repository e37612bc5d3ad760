package rundir

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// logSlack is how much a log may grow beyond twice its size when it was last rewritten.
	logSlack = 32 << 10
	// LogRetryDelay keeps a full disk from costing a rewrite at each change.
	LogRetryDelay = time.Second
	copySuffix    = ".copy"
)

var errLogBroken = errors.New("the last write failed")

// A Log is a file of changes, each a line of JSON that counts whole or not at all. It is
// written twice, since any one lost line would leave all that came before it in doubt.
type Log[T any] struct {
	// paths and files are the original and then its copy.
	paths       []string
	files       []*os.File
	size, limit int
	retryAt     time.Time
}

// Contents are what a log's file holds.
type Contents[T any] struct {
	// Changes has nil for each line that is lost.
	Changes []*T
	// OfEarlierRelease is set if the file has changes, but no checksums.
	OfEarlierRelease bool

	// damaged has the numbers of the lines that cannot be read.
	damaged []int
}

// OpenLog returns the changes so far, and logs any damage. They stay in the file until the first Append.
func OpenLog[T any](d *Dir, file string) (*Log[T], Contents[T]) {
	path := filepath.Join(d.Path, file)
	log := &Log[T]{paths: []string{path, path + copySuffix}}
	original := readLog[T](path)
	if len(original.damaged) == 0 {
		return log, original
	}
	// An earlier release does not keep the copy up to date.
	spare := readLog[T](path + copySuffix)
	if !original.OfEarlierRelease && len(spare.Changes) > 0 && len(spare.damaged) == 0 {
		d.log.Warn("a file has a damaged line, so its copy is used", "file", path, "line", original.damaged[0])
		return log, spare
	}
	d.log.Warn("a file has damaged lines, which are lost; an action that may have run is not run again",
		"file", path, "line", original.damaged[0], "count", len(original.damaged))
	return log, original
}

func readLog[T any](path string) (c Contents[T]) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Contents[T]{Changes: []*T{nil}, damaged: []int{1}}
	}
	checked := hasChecksums(data)
	for i, line := range slices.Collect(bytes.Lines(data)) {
		change, err := decodeLine[T](line, checked)
		if err == nil {
			c.OfEarlierRelease = !checked
		} else {
			c.damaged = append(c.damaged, i+1)
		}
		// Nothing was done on the strength of a line that was never finished.
		if err == nil || !isCutShort(line) {
			c.Changes = append(c.Changes, change)
		}
	}
	return c
}

// Append adds a change. At first, and when the file has grown, it starts a new file with
// whole, the sum of all changes. After an error there is no file, since an outdated one
// would have actions run again.
func (l *Log[T]) Append(change, whole T) (err error) {
	switch {
	case l.files != nil && l.size < l.limit:
		err = l.write(change)
	case time.Now().Before(l.retryAt):
		return errLogBroken
	default:
		err = l.rewrite(whole)
	}
	if err != nil {
		l.Close()
		for _, path := range l.paths {
			_ = os.Remove(path)
			_ = os.Remove(path + ".new")
		}
		l.retryAt = time.Now().Add(LogRetryDelay)
	}
	return err
}

// Shrink makes the next Append start a new file, if a flood has left this one large.
func (l *Log[T]) Shrink() { l.limit = min(l.limit, logSlack) }

func (l *Log[T]) write(change T) error {
	line, err := encodeLine(change)
	if err != nil {
		return err
	}
	l.size += len(line)
	for _, file := range l.files {
		if _, err := file.Write(line); err != nil {
			return err
		}
	}
	return nil
}

func (l *Log[T]) rewrite(whole T) error {
	l.Close()
	for _, path := range l.paths {
		file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
		if err != nil {
			return err
		}
		l.files = append(l.files, file)
	}
	l.size = 0
	if err := l.write(whole); err != nil {
		return err
	}
	l.limit = 2*l.size + logSlack
	for _, path := range l.paths {
		if err := os.Rename(path+".new", path); err != nil {
			return err
		}
	}
	return nil
}

// Close leaves the files for the next process.
func (l *Log[T]) Close() {
	for _, file := range l.files {
		_ = file.Close()
	}
	l.files = nil
}
