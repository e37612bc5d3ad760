package task

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"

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

// FindProgram looks for a program where a shell step would. Its name has no slash, or is a full path.
func FindProgram(program string) (path string, info os.FileInfo, err error) {
	folders := SearchPath()
	if filepath.IsAbs(program) {
		folders = []string{"/"}
	}
	for _, folder := range folders {
		path = filepath.Join(folder, program)
		if info, err = os.Stat(path); err == nil {
			break
		}
	}
	return path, info, err
}

// UserRuntimeDir is the folder of this user's sockets.
func UserRuntimeDir() string {
	return cmp.Or(os.Getenv("XDG_RUNTIME_DIR"), "/run/user/"+strconv.Itoa(os.Geteuid()))
}
