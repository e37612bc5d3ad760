package task

import (
	"os"
	"path/filepath"
	"slices"

	"acpid-ng/internal/event"
)

const usualPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

// SearchPath lists where shell steps find programs: in the given folders, in
// those of this process's PATH, and in the usual ones. Each is listed once.
func SearchPath(first ...string) []string {
	var dirs []string
	for _, dir := range slices.Concat(first, filepath.SplitList(os.Getenv("PATH")), filepath.SplitList(usualPath)) {
		dir = filepath.Clean(dir)
		// A relative folder moves with every cd, and for one unprintable byte
		// systemd would refuse the whole unit.
		if filepath.IsAbs(dir) && event.Printable(dir) == dir && !slices.Contains(dirs, dir) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}
