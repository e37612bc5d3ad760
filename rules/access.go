package rules

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// An Access tells by the modes what every user may do. It looks at each path only once.
type Access struct{ nodes map[string]node }

// A node is a file, folder or link. One that cannot be looked at allows nothing.
type node struct {
	mode fs.FileMode
	// target is set for a link.
	target string
}

// NewAccess returns an Access that has looked at nothing yet.
func NewAccess() Access { return Access{map[string]node{}} }

// AllMayRead reports whether every user may read a file or list a folder, which takes
// search permission on each folder on the way, through links too.
func (a Access) AllMayRead(path string) bool {
	// The group's bits count too, since its members do not get the others'.
	const read, search = 0o044, 0o011
	const maxLinks = 40 // as in the kernel
	if !filepath.IsAbs(path) {
		folder, err := os.Getwd()
		if err != nil {
			return false
		}
		// Join would take out a "..", which after a link leads elsewhere.
		path = folder + "/" + path
	}
	reached, rest := "/", strings.Split(path, "/")
	for links := 0; len(rest) > 0; {
		if a.node(reached).mode&search != search || links > maxLinks {
			return false
		}
		next := filepath.Join(reached, rest[0])
		rest = rest[1:]
		target := a.node(next).target
		if target == "" {
			reached = next
			continue
		}
		links++
		rest = append(strings.Split(target, "/"), rest...)
		if filepath.IsAbs(target) {
			reached = "/"
		}
	}
	return a.node(reached).mode&read == read
}

func (a Access) node(path string) node {
	n, known := a.nodes[path]
	if !known {
		n = lookAt(path)
		a.nodes[path] = n
	}
	return n
}

func lookAt(path string) node {
	info, err := os.Lstat(path)
	if err != nil {
		return node{}
	}
	if info.Mode()&fs.ModeSymlink == 0 {
		return node{mode: info.Mode()}
	}
	target, _ := os.Readlink(path) // Without it, the node allows nothing.
	return node{target: target}
}
