// Package sysfs reads what the kernel tells of a device, which may be gone at
// any moment. Reading an attribute runs its driver, which may fail or block, so
// each read has a time limit. Listing folders and following links needs none.
package sysfs

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/bounded"
)

// Root is where sysfs is mounted.
const Root = "/sys"

// attributeLimit is ample for a value that the kernel has at hand.
const attributeLimit = 250 * time.Millisecond

var reads bounded.Caller[string]

// Attribute is AttributeWithin with a short limit.
func Attribute(folder, name string) string { return AttributeWithin(folder, name, attributeLimit) }

// AttributeWithin is Read without the error: what cannot be read is empty.
func AttributeWithin(folder, name string, limit time.Duration) string {
	value, _ := Read(folder, name, limit)
	return value
}

// Read returns an attribute of the device that has this folder, or
// bounded.ErrNoAnswer after limit. While that read stays stuck, others of the
// same folder fail at once. Any goroutine may call it.
func Read(folder, name string, limit time.Duration) (string, error) {
	return reads.Call(filepath.Clean(folder), limit, func() (string, error) {
		text, err := readFile(filepath.Join(folder, name))
		value, _, _ := strings.Cut(strings.TrimSuffix(text, "\n"), "\x00")
		return value, err
	})
}

// readFile avoids os.File, which takes a driver's EAGAIN as a cue to wait in
// Go's poller for a wake-up that never comes.
func readFile(path string) (string, error) {
	fd, err := uninterrupted(func() (int, error) { return unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0) })
	if err != nil {
		return "", err
	}
	defer unix.Close(fd)
	var text []byte
	var buffer [512]byte
	for {
		size, err := uninterrupted(func() (int, error) { return unix.Read(fd, buffer[:]) })
		if err != nil {
			return "", err
		}
		// Sysfs hands over all that it has, so a short read is the last.
		if text = append(text, buffer[:size]...); size < len(buffer) {
			return string(text), nil
		}
	}
}

func uninterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// Exists reports whether anything is at path, if only a dangling link.
func Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
