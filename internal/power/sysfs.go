package power

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A reader reads sysfs, where any attribute may be missing or unreadable. It
// notes only the errors that are this process's own, since those would make a
// laptop look like a machine with no supplies.
type reader struct{ err error }

func (r *reader) note(err error) {
	if errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE) || errors.Is(err, unix.ENOMEM) {
		r.err = err
	}
}

// list returns the paths in dir whose names start with prefix.
func (r *reader) list(dir, prefix string) []string {
	entries, err := os.ReadDir(dir)
	r.note(err)
	var paths []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

func (r *reader) text(dir, attribute string) string {
	data, err := os.ReadFile(filepath.Join(dir, attribute))
	r.note(err)
	return strings.TrimSpace(string(data))
}

func (r *reader) number(dir, attribute string) (value float64, known bool) {
	n, err := strconv.ParseInt(r.text(dir, attribute), 10, 64)
	return float64(n), err == nil
}

// positive returns the first of the attributes that is above zero, or zero.
func (r *reader) positive(dir string, attributes ...string) float64 {
	for _, attribute := range attributes {
		if value, known := r.number(dir, attribute); known && value > 0 {
			return value
		}
	}
	return 0
}
