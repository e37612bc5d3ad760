package systemd

import (
	"os"

	"golang.org/x/sys/unix"
)

// A pairReserve holds one socket pair, so that a worker starts even if the daemon can open nothing more.
type pairReserve chan [2]int

func newSocketPair() ([2]int, error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	return ends, os.NewSyscallError("socketpair", err)
}

// take gives up the reserve only if it must.
func (r pairReserve) take() ([2]int, error) {
	ends, err := newSocketPair()
	if err == nil {
		return ends, nil
	}
	select {
	case ends := <-r:
		return ends, nil
	default:
		return ends, err
	}
}

func (r pairReserve) refill() {
	ends, err := newSocketPair()
	if err != nil {
		return
	}
	select {
	case r <- ends:
	default:
		_, _ = unix.Close(ends[0]), unix.Close(ends[1])
	}
}
