// Package textfile reads rule files as people save them: with any common line
// ending, byte-order mark or Unicode encoding, and with odd blanks.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// MaxSize is the size in bytes of the largest file that is read.
const MaxSize = 1 << 20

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
	info, err := os.Stat(path)
	if err != nil {
		return "", accessError(path, err)
	}
	if err := checkFile(info); err != nil {
		return "", err
	}
	// The flags and the second check cover a file swapped since the first.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_NOCTTY, 0)
	if err != nil {
		return "", accessError(path, err)
	}
	defer file.Close()
	if info, err = file.Stat(); err != nil {
		return "", accessError(path, err)
	}
	if err := checkFile(info); err != nil {
		return "", err
	}
	data, err := io.ReadAll(io.LimitReader(file, MaxSize+1))
	if err != nil {
		return "", accessError(path, err)
	}
	return Decode(data)
}

func checkFile(info fs.FileInfo) error {
	if !info.Mode().IsRegular() {
		return &Error{
			Cause: "this is " + describeType(info.Mode()) + ", not a regular file",
			Cure:  "remove it, or put a text file in its place",
		}
	}
	if info.Size() > MaxSize {
		return sizeError()
	}
	return nil
}

func describeType(mode fs.FileMode) string {
	switch {
	case mode.IsDir():
		return "a directory"
	case mode&fs.ModeNamedPipe != 0:
		return "a FIFO"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	default:
		return "a device"
	}
}

func sizeError() error {
	return &Error{
		Cause: fmt.Sprintf("the file is larger than the limit of %d MiB", MaxSize>>20),
		Cure:  "split it into smaller files",
	}
}

func accessError(path string, err error) error {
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
	reason := err
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		reason = pathErr.Err
	}
	return &Error{Cause: "the file cannot be read: " + reason.Error(), Cure: "check the path and the disk", Err: err}
}
