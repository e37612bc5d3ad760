package netlink

import (
	"errors"

	"golang.org/x/sys/unix"
)

// A backlog returns ErrOverflow only after the messages that were queued before
// the loss. The kernel reports it ahead of them, and goes on dropping in silence
// until the queue is empty, so state that was read any earlier would go stale.
type backlog struct {
	socket     *socket
	buffer     []byte
	overflowed bool
}

func (b *backlog) receive() ([]byte, error) {
	for {
		if b.overflowed && !b.waiting() {
			b.overflowed = false
			return nil, ErrOverflow
		}
		datagram, err := b.socket.receive(b.buffer)
		if !errors.Is(err, ErrOverflow) {
			return datagram, err
		}
		b.overflowed = true
	}
}

// waiting reports whether a datagram is queued.
func (b *backlog) waiting() bool {
	var peekErr error
	err := b.socket.raw.Control(func(fd uintptr) {
		_, _, peekErr = unix.Recvfrom(int(fd), b.buffer[:1], unix.MSG_PEEK|unix.MSG_DONTWAIT)
	})
	return err == nil && peekErr == nil
}
