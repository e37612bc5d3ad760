// Package rawfd reaches the descriptor inside a file or a connection. File.Fd
// is no way to do that: it may make the descriptor blocking, and races with Close.
package rawfd

import (
	"cmp"
	"syscall"

	"golang.org/x/sys/unix"
)

// Use calls f with conn's descriptor, which stays open until f returns.
func Use(conn syscall.Conn, f func(fd int) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	err = raw.Control(func(fd uintptr) { result = f(int(fd)) })
	return cmp.Or(err, result)
}

// Duplicate returns a close-on-exec copy of conn's descriptor, which Go's poller
// knows nothing of. The caller closes it.
func Duplicate(conn syscall.Conn) (duplicate int, err error) {
	err = Use(conn, func(fd int) (err error) {
		duplicate, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	})
	return duplicate, err
}
