// Package rawcall has the system calls on the way from an event to its clients and actions.
// They bypass Go's scheduler, which at an ordinary call from an idle process
// first wakes its monitor thread. That takes longer than handling the event.
package rawcall

import (
	"time"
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

// ReadStart reads the start of a file in /proc, and returns 0 if it cannot. buffer must not be empty.
func ReadStart(fd int, buffer []byte) int {
	// Architectures pass the offset in different arguments, but all of them are 0.
	n, _, errno := unix.RawSyscall6(unix.SYS_PREAD64, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}

// Write writes all of data to a file in memory, or to a pipe or socket with room for it. On a disk it could block the whole process.
func Write(fd int, data []byte) error {
	for len(data) > 0 {
		switch n, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data))); errno {
		case 0:
			data = data[n:]
		case unix.EINTR:
		default:
			return errno
		}
	}
	return nil
}

// Close closes a pipe or a local socket.
func Close(fd int) { _, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(fd), 0, 0) }

// Now reads one of the kernel's clocks.
func Now(clock int32) time.Duration {
	var t unix.Timespec
	// It fails only for a clock that does not exist.
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&t)), 0)
	return time.Duration(t.Nano())
}

// Missing reports whether nothing is at path, not even a link. The look-up must
// be one that cannot block, or the whole process does.
func Missing(path string) bool {
	name, err := unix.BytePtrFromString(path)
	if err != nil {
		return true
	}
	// Unlike lstat, readlinkat is the same call on every architecture.
	workingDir := unix.AT_FDCWD
	var target byte
	_, _, errno := unix.RawSyscall6(unix.SYS_READLINKAT, uintptr(workingDir), uintptr(unsafe.Pointer(name)), uintptr(unsafe.Pointer(&target)), 1, 0, 0)
	return errno == unix.ENOENT
}

// A Version of a file differs once it has been changed or replaced.
type Version struct {
	inode    uint64
	modified unix.StatxTimestamp
}

// VersionOf must be given a path whose look-up cannot block.
func VersionOf(path string) (v Version, found bool) {
	name, err := unix.BytePtrFromString(path)
	if err != nil {
		return v, false
	}
	workingDir := unix.AT_FDCWD
	var stat unix.Statx_t
	_, _, errno := unix.RawSyscall6(unix.SYS_STATX, uintptr(workingDir), uintptr(unsafe.Pointer(name)), 0,
		unix.STATX_INO|unix.STATX_MTIME, uintptr(unsafe.Pointer(&stat)), 0)
	return Version{stat.Ino, stat.Mtime}, errno == 0
}

// Send writes to a socket without waiting or raising SIGPIPE. data must not be empty.
func Send(fd int, data []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)),
		unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	return int(n), errno
}

// Ready reports whether a descriptor has one of the poll events now.
func Ready(fd int, events int16) (bool, unix.Errno) {
	poll := unix.PollFd{Fd: int32(fd), Events: events}
	var noWait unix.Timespec
	n, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&poll)), 1, uintptr(unsafe.Pointer(&noWait)), 0, 0, 0)
	return errno == 0 && n > 0, errno
}
