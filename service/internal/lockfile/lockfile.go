// Package lockfile tests for the file that makes the daemon discard events. The
// test is on every event's way to the clients, so it must not hang with the file system.
package lockfile

import (
	"time"

	"acpid-ng/internal/kernel/bounded"
)

// answerLimit is how long a look-up may take before its mount counts as stalled.
// Later calls do not wait again while that look-up hangs.
const answerLimit = 200 * time.Millisecond

// A File is the path of a lock file.
type File struct {
	path  string
	calls bounded.Caller[finding]
	// examine is the function of that name, or a test's stand-in.
	examine func(path string) finding
}

// New does not touch path.
func New(path string) *File { return &File{path: path, examine: examine} }

// Path is what New was given.
func (f *File) Path() string { return f.path }

// Exists reports whether there is a lock file that counts. It looks anew at each
// call. On a stalled mount there is no lock.
func (f *File) Exists() bool {
	found, _ := f.calls.Call(f.path, answerLimit, func() (finding, error) { return f.examine(f.path), nil })
	return found == trusted
}
