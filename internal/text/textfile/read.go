// Package textfile reads rule files as people save them: with any common line
// ending, with a byte-order mark, and with odd blanks.
package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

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
// people link a file to turn it off, is empty.
func Read(path string) (string, *Problem) {
	// Look before opening: merely opening some devices acts on the hardware.
	info, err := os.Stat(path)
	if err != nil {
		return "", AccessProblem(path, err)
	}
	if isNullDevice(info) {
		return "", nil
	}
	if !info.Mode().IsRegular() {
		return "", kindProblem(info)
	}
	// The flags and the second check cover a file swapped since the first.
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return "", AccessProblem(path, err)
	}
	defer file.Close()
	info, err = file.Stat()
	if err != nil {
		return "", AccessProblem(path, err)
	}
	if !info.Mode().IsRegular() {
		return "", kindProblem(info)
	}
	return ReadFrom(file)
}

// ReadFrom is Read for what is open already, such as standard input.
func ReadFrom(file io.Reader) (string, *Problem) {
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return "", AccessProblem("", err)
	}
	if len(data) > maxSize {
		return "", &Problem{
			Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", maxSize>>20),
			Cure:  "split it into smaller files",
		}
	}
	return decode(data)
}

func isNullDevice(info fs.FileInfo) bool {
	//nolint:unconvert // Rdev has 32 bits on some machines.
	return info.Mode()&fs.ModeCharDevice != 0 && uint64(info.Sys().(*syscall.Stat_t).Rdev) == unix.Mkdev(1, 3)
}

func kindProblem(info fs.FileInfo) *Problem {
	names := map[fs.FileMode]string{fs.ModeDir: "a directory", fs.ModeNamedPipe: "a FIFO", fs.ModeSocket: "a socket"}
	return &Problem{
		Cause: "this is " + cmp.Or(names[info.Mode().Type()], "a device") + ", not a regular file",
		Cure:  "remove it, or put a text file in its place",
	}
}

// AccessProblem words an error of opening or reading path.
func AccessProblem(path string, err error) *Problem {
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
	// The os package's error would name the file.
	return &Problem{Cause: "the file cannot be read: " + cmp.Or(errors.Unwrap(err), err).Error(), Cure: "check the path and the disk"}
}
