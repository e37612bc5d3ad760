package rules

import (
	"io/fs"
	"slices"

	"acpid-ng/internal/kernel/pathwalk"
)

// AllMayRead reports by the modes whether every user may read a file or list a folder.
// That takes search permission on each folder on the way, through links too.
func AllMayRead(walker *pathwalk.Walker, path string) bool {
	// The group's bits count too, since its members do not get the others'.
	const read, search fs.FileMode = 0o044, 0o011
	way, err := walker.Walk(path)
	if err != nil {
		return false
	}
	isClosed := func(entry pathwalk.Entry) bool { return entry.Mode.IsDir() && entry.Mode&search != search }
	return way[len(way)-1].Mode&read == read && !slices.ContainsFunc(way, isClosed)
}
