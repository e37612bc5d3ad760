// Package quick has the system calls on the way from an event to its clients.
// They bypass Go's scheduler, which at an ordinary call from an idle process
// first wakes its monitor thread. That takes longer than handling the event.
package quick

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Read is unix.Read for a non-blocking descriptor. buffer must not be empty.
func Read(fd int, buffer []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// Exists reports whether something is at a path on a local file system.
func Exists(path string) bool {
	name, err := unix.BytePtrFromString(path)
	if err != nil {
		return false
	}
	workingDir := unix.AT_FDCWD
	_, _, errno := unix.RawSyscall(unix.SYS_FACCESSAT, uintptr(workingDir), uintptr(unsafe.Pointer(name)), unix.F_OK)
	return errno == 0
}
