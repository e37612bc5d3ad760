// Package textfile reads rule files as people save them: with any common line
// ending, byte-order mark or Unicode encoding, and with odd blanks.
package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// maxSize is the size in bytes of the largest file that is read.
const maxSize = 1 << 20

// A Problem says why a file cannot be used. It leaves naming the file to the caller.
type Problem struct {
	Line  int // 0 when the problem concerns the whole file
	Cause string
	Cure  string
	// Missing is set only when nothing at all is at the path, so a caller that
	// tolerates a missing file still reports a dangling link.
	Missing bool
}

// Read returns the decoded text of the regular file at path. /dev/null, to which
// people link a file to turn it off, is empty. Read does without os.File, whose
// set-up costs as much as reading a rule does.
func Read(path string) (string, *Problem) {
	// Look before opening: merely opening some devices acts on the hardware.
	var info unix.Stat_t
	problem := checkFile(path, &info, func() error { return unix.Stat(path, &info) })
	if isNullDevice(&info) {
		return "", nil
	}
	if problem != nil {
		return "", problem
	}
	// The flags and the second check cover a file swapped since the first.
	fd, err := uninterrupted(func() (int, error) {
		return unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	})
	if err != nil {
		return "", accessProblem(path, err)
	}
	defer unix.Close(fd)
	if problem := checkFile(path, &info, func() error { return unix.Fstat(fd, &info) }); problem != nil {
		return "", problem
	}
	// With room for a byte more, one read shows that the size is still right.
	data := make([]byte, 0, info.Size+1)
	for len(data) <= maxSize {
		data = slices.Grow(data, 1)
		n, err := uninterrupted(func() (int, error) { return unix.Read(fd, data[len(data):cap(data)]) })
		if err != nil {
			return "", accessProblem(path, err)
		}
		if data = data[:len(data)+n]; n == 0 || int64(len(data)) == info.Size {
			break
		}
	}
	return decode(data)
}

func isNullDevice(info *unix.Stat_t) bool {
	//nolint:unconvert // Rdev has 32 bits on some machines.
	return info.Mode&unix.S_IFMT == unix.S_IFCHR && uint64(info.Rdev) == unix.Mkdev(1, 3)
}

func uninterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// checkFile has stat fill in info, and refuses all but a regular file within maxSize.
func checkFile(path string, info *unix.Stat_t, stat func() error) *Problem {
	_, err := uninterrupted(func() (int, error) { return 0, stat() })
	switch kind := info.Mode & unix.S_IFMT; {
	case err != nil:
		return accessProblem(path, err)
	case kind != unix.S_IFREG:
		names := map[uint32]string{unix.S_IFDIR: "a directory", unix.S_IFIFO: "a FIFO", unix.S_IFSOCK: "a socket"}
		return &Problem{
			Cause: "this is " + cmp.Or(names[kind], "a device") + ", not a regular file",
			Cure:  "remove it, or put a text file in its place",
		}
	case info.Size > maxSize:
		return sizeProblem()
	}
	return nil
}

func sizeProblem() *Problem {
	return &Problem{
		Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", maxSize>>20),
		Cure:  "split it into smaller files",
	}
}

func accessProblem(path string, err error) *Problem {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if target, linkErr := os.Readlink(path); linkErr == nil {
			return &Problem{
				Cause: fmt.Sprintf("this is a dangling link to %q", target),
				Cure:  "restore the file it points to, or remove the link",
			}
		}
		return &Problem{Cause: "the file does not exist", Cure: "check the path", Missing: true}
	case errors.Is(err, fs.ErrPermission):
		return &Problem{
			Cause: "the file cannot be read: permission denied",
			Cure:  "check the owner and mode of the file and its directories",
		}
	}
	return &Problem{Cause: "the file cannot be read: " + err.Error(), Cure: "check the path and the disk"}
}
