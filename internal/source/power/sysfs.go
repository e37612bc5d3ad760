package power

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// readLimit is long so that slow firmware is read in the end. Only the
// supply's own goroutine waits for it.
const readLimit = time.Minute

// A readFunc is sysfs.Read, or a test's stand-in.
type readFunc func(folder, name string, limit time.Duration) (string, error)

// A reader reads one supply, any of whose attributes may be missing or unreadable.
type reader struct {
	read readFunc
	dir  string
	// err is the first failure other than a missing file.
	err error
	// exhausted is set by a failure that is this process's own, and so says
	// nothing of the supply.
	exhausted bool
}

func (r *reader) note(err error) {
	if !errors.Is(err, os.ErrNotExist) {
		r.err, r.exhausted = cmp.Or(r.err, err), r.exhausted || isExhaustion(err)
	}
}

func isExhaustion(err error) bool {
	return errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE) || errors.Is(err, unix.ENOMEM)
}

func (r *reader) text(attribute string) string {
	text, err := r.read(r.dir, attribute, readLimit)
	r.note(err)
	return strings.TrimSpace(text)
}

func (r *reader) number(attribute string) (value float64, known bool) {
	n, err := strconv.ParseInt(r.text(attribute), 10, 64)
	return float64(n), err == nil
}

// positive returns zero unless the attribute is above that.
func (r *reader) positive(attribute string) float64 {
	value, _ := r.number(attribute)
	return max(value, 0)
}

// choice returns the word in brackets from a list such as "auto [force-discharge]".
// Some drivers show that word alone.
func (r *reader) choice(attribute string) string {
	text := r.text(attribute)
	chosen, _, _ := strings.Cut(text[strings.Index(text, "[")+1:], "]")
	return chosen
}

// list returns the paths in dir whose names start with prefix.
func list(dir, prefix string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var paths []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths, err
}
