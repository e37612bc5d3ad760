package lockfile

import (
	"io/fs"
	"os"
	"slices"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/kernel/pathwalk"
)

// A finding is what is at a lock file's path.
type finding uint8

const (
	absent finding = iota
	// trusted is the work of root or of the daemon's user.
	trusted
	// foreign may be another user's work: anyone can write in /var/lock.
	foreign
)

// examine walks the path only if there is a file, which is rare: the walk takes several system calls.
func examine(path string) finding {
	if _, err := os.Stat(path); err != nil {
		return absent
	}
	way, err := new(pathwalk.Walker).Walk(path)
	switch {
	case err != nil:
		return absent
	case isForeign(way[len(way)-1]), slices.ContainsFunc(way, isForeignLink):
		return foreign
	default:
		return trusted
	}
}

// isForeign takes in a file with several names, since its owner need not have made them.
func isForeign(entry pathwalk.Entry) bool {
	return entry.IsAnotherUsers() || !entry.Mode.IsDir() && entry.HardLinks > 1
}

func isForeignLink(entry pathwalk.Entry) bool {
	return entry.Mode&fs.ModeSymlink != 0 && isForeign(entry)
}

var examinations bounded.Caller[finding]

// IsIgnored reports whether there is a file at path that does not count as a lock.
func IsIgnored(path string) bool {
	found, _ := examinations.Call(path, answerLimit, func() (finding, error) { return examine(path), nil })
	return found == foreign
}
