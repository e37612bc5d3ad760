// Package textfile reads rule files as people save them: with any common line
// ending, byte-order mark or Unicode encoding, and with odd blanks.
package textfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// maxSize is the size in bytes of the largest file that is read.
const maxSize = 1 << 20

// Error says why a file cannot be used. It leaves naming the file to the caller.
type Error struct {
	Line  int // 0 when the problem concerns the whole file
	Cause string
	Cure  string
	Err   error // the system's error, if there is one
}

func (e *Error) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("line %d: %s; %s", e.Line, e.Cause, e.Cure)
	}
	return e.Cause + "; " + e.Cure
}

func (e *Error) Unwrap() error { return e.Err }

// Read returns the decoded text of the regular file at path, or an *Error.
// The error is fs.ErrNotExist only when nothing at all is at the path, so a
// caller that tolerates a missing file still reports a dangling link.
func Read(path string) (string, error) {
	// Look before opening: merely opening some devices acts on the hardware.
	var info unix.Stat_t
	if _, err := uninterrupted(func() (int, error) { return 0, unix.Stat(path, &info) }); err != nil {
		return "", accessError(path, err)
	}
	if err := checkFile(&info); err != nil {
		return "", err
	}
	data, err := readRegular(path)
	if err != nil {
		return "", accessError(path, err)
	}
	return decode(data)
}

// readRegular stops once it has more than maxSize bytes. It does without
// os.File, whose set-up costs as much as reading a rule does.
func readRegular(path string) ([]byte, error) {
	// The flags and the second check cover a file swapped since the first.
	fd, err := uninterrupted(func() (int, error) {
		return unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	})
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	var info unix.Stat_t
	if _, err := uninterrupted(func() (int, error) { return 0, unix.Fstat(fd, &info) }); err != nil {
		return nil, err
	}
	if err := checkFile(&info); err != nil {
		return nil, err
	}
	// With room for a byte more, one read shows that the size is still right.
	data := make([]byte, 0, info.Size+1)
	for len(data) <= maxSize {
		data = slices.Grow(data, 1)
		n, err := uninterrupted(func() (int, error) { return unix.Read(fd, data[len(data):cap(data)]) })
		if err != nil {
			return nil, err
		}
		if data = data[:len(data)+n]; n == 0 || int64(len(data)) == info.Size {
			break
		}
	}
	return data, nil
}

func uninterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

func checkFile(info *unix.Stat_t) error {
	if kind := info.Mode & unix.S_IFMT; kind != unix.S_IFREG {
		return &Error{
			Cause: "this is " + describeKind(kind) + ", not a regular file",
			Cure:  "remove it, or put a text file in its place",
		}
	}
	if info.Size > maxSize {
		return sizeError()
	}
	return nil
}

func describeKind(kind uint32) string {
	switch kind {
	case unix.S_IFDIR:
		return "a directory"
	case unix.S_IFIFO:
		return "a FIFO"
	case unix.S_IFSOCK:
		return "a socket"
	default:
		return "a device"
	}
}

func sizeError() error {
	return &Error{
		Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", maxSize>>20),
		Cure:  "split it into smaller files",
	}
}

func accessError(path string, err error) error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if target, linkErr := os.Readlink(path); linkErr == nil {
			return &Error{
				Cause: fmt.Sprintf("this is a dangling link to %q", target),
				Cure:  "restore the file it points to, or remove the link",
			}
		}
		return &Error{Cause: "the file does not exist", Cure: "check the path", Err: err}
	case errors.Is(err, fs.ErrPermission):
		return &Error{
			Cause: "the file cannot be read: permission denied",
			Cure:  "check the owner and mode of the file and its directories",
			Err:   err,
		}
	}
	return &Error{Cause: "the file cannot be read: " + err.Error(), Cure: "check the path and the disk", Err: err}
}
