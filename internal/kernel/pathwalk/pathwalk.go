// Package pathwalk follows a path as the kernel does, and tells what lies on the
// way. Whoever controls one of those entries controls where the path leads.
package pathwalk

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// maxLinks is the kernel's limit for one path.
const maxLinks = 40

// An Entry is a folder, link or file.
type Entry struct {
	// Path is absolute, and leads through no link.
	Path      string
	Mode      fs.FileMode
	Owner     int
	HardLinks uint64
}

// IsAnotherUsers reports whether the owner is neither root nor this process's user.
func (e Entry) IsAnotherUsers() bool { return e.Owner != 0 && e.Owner != os.Geteuid() }

// A Walker looks at each folder once, so it serves for one moment. The zero value is ready for use.
type Walker struct {
	// folders has the way to each folder that was reached.
	folders map[string][]Entry
}

// Walk returns the entries from the root to what path names, which is last.
// With an error, it returns those that it could reach.
func (w *Walker) Walk(path string) ([]Entry, error) {
	if !filepath.IsAbs(path) {
		// Not filepath.Abs, which takes "link/.." for ".".
		working, err := syscall.Getwd()
		if err != nil {
			return nil, err
		}
		path = working + "/" + path
	}
	return w.walk(path, maxLinks)
}

func (w *Walker) walk(path string, linksLeft int) ([]Entry, error) {
	parent, name := filepath.Split(strings.TrimRight(path, "/"))
	if name == "" {
		return appendEntry(nil, "/")
	}
	way, err := w.walkToFolder(parent, linksLeft)
	if err != nil {
		return way, err
	}
	folder := way[len(way)-1].Path
	path = filepath.Join(folder, name)
	way, err = appendEntry(way, path)
	if err != nil || way[len(way)-1].Mode&fs.ModeSymlink == 0 {
		return way, err
	}
	if linksLeft == 0 {
		return way, syscall.ELOOP
	}
	target, err := os.Readlink(path)
	if err != nil {
		return way, err
	}
	if !filepath.IsAbs(target) {
		target = folder + "/" + target
	}
	rest, err := w.walk(target, linksLeft-1)
	return append(way, rest...), err
}

func (w *Walker) walkToFolder(path string, linksLeft int) ([]Entry, error) {
	if way, known := w.folders[path]; known {
		return way, nil
	}
	way, err := w.walk(path, linksLeft)
	if err != nil {
		return way, err
	}
	if w.folders == nil {
		w.folders = map[string][]Entry{}
	}
	w.folders[path] = way
	return way, nil
}

// appendEntry leaves way's array alone, which other ways share.
func appendEntry(way []Entry, path string) ([]Entry, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return way, err
	}
	stat := info.Sys().(*syscall.Stat_t)
	//nolint:unconvert // Nlink has 32 bits on some machines.
	return slices.Concat(way, []Entry{{path, info.Mode(), int(stat.Uid), uint64(stat.Nlink)}}), nil
}
