package rawcall

import (
	"cmp"
	"errors"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A Socket is non-blocking, and known to Go's poller.
type Socket interface {
	io.Closer
	syscall.Conn
}

// A Conn reads and writes a socket by this package's calls. It waits in Go's poller, so deadlines hold.
type Conn struct{ Socket }

func (c Conn) Read(buffer []byte) (n int, err error) {
	raw, err := c.SyscallConn()
	if err != nil || len(buffer) == 0 {
		return 0, err
	}
	waitErr := raw.Read(func(fd uintptr) bool {
		n, err = Read(int(fd), buffer)
		return !errors.Is(err, unix.EAGAIN)
	})
	if err = cmp.Or(waitErr, err); err == nil && n == 0 {
		err = io.EOF
	}
	return n, err
}

func (c Conn) Write(data []byte) (n int, err error) {
	raw, err := c.SyscallConn()
	if err != nil {
		return 0, err
	}
	waitErr := raw.Write(func(fd uintptr) bool {
		for n < len(data) && err == nil {
			switch sent, errno := Send(int(fd), data[n:]); errno {
			case 0:
				n += sent
			case unix.EAGAIN:
				return false
			default:
				err = os.NewSyscallError("send", errno)
			}
		}
		return true
	})
	return n, cmp.Or(waitErr, err)
}
