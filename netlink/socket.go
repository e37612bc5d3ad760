package netlink

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/systemd/fdstore"
)

const (
	// queueBytes is what the kernel may queue for a socket. It costs nothing
	// until it is used.
	queueBytes = 8 << 20
	// kernelPort is the sender's address on all that the kernel sends.
	kernelPort = 0
)

// ErrOverflow says that messages were lost. The socket still works, and the
// receiver should read anew whatever state it follows.
var ErrOverflow = errors.New("the kernel's messages overflowed the socket")

// A socket receives multicasts from the kernel, and outlives a restart in the
// descriptor store. One goroutine may receive while another closes.
type socket struct {
	file   *os.File
	raw    syscall.RawConn
	store  *fdstore.Store
	name   string
	closed atomic.Bool
	buffer []byte
	// overflowed is set between the kernel's report of a loss and ours.
	overflowed bool
}

// openSocket takes the socket that was kept under name or else makes one, and
// joins the groups, which are numbers and not masks. The store may be nil.
func openSocket(store *fdstore.Store, name string, protocol, maxDatagram int, groups ...uint32) (*socket, error) {
	file := store.Take(name)
	inherited := file != nil
	if !inherited {
		var err error
		if file, err = newSocketFile(name, protocol); err != nil {
			return nil, err
		}
	}
	s := &socket{file: file, store: store, name: name, buffer: make([]byte, maxDatagram)}
	if err := s.subscribe(groups); err != nil {
		s.forget()
		_ = s.close()
		return nil, fmt.Errorf("join a netlink group: %w", err)
	}
	if !inherited {
		store.Keep(name, file)
	}
	return s, nil
}

func newSocketFile(name string, protocol int) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("bind a netlink socket: %w", err)
	}
	// Only CAP_NET_ADMIN may pass the system's limit; others get that limit.
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, queueBytes) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, queueBytes)
	}
	return os.NewFile(uintptr(fd), name), nil
}

func (s *socket) subscribe(groups []uint32) (err error) {
	if s.raw, err = s.file.SyscallConn(); err != nil {
		return err
	}
	return rawfd.Use(s.file, func(fd int) (err error) {
		for _, group := range groups {
			err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, int(group)))
		}
		return err
	})
}

// receive waits for the kernel's next datagram, which is valid until the next
// call. The error is os.ErrClosed after close, and ErrOverflow after a loss.
//
// ErrOverflow follows the messages that were queued before the loss. The kernel
// reports it ahead of them, and goes on dropping in silence until the queue is
// empty, so state that was read any earlier would go stale.
func (s *socket) receive() ([]byte, error) {
	for !s.overflowed || s.hasDatagram() {
		if datagram, err := s.read(); !errors.Is(err, ErrOverflow) {
			return datagram, err
		}
		s.overflowed = true
	}
	s.overflowed = false
	return nil, ErrOverflow
}

func (s *socket) hasDatagram() bool {
	return rawfd.Use(s.file, func(fd int) error {
		_, _, err := unix.Recvfrom(fd, make([]byte, 1), unix.MSG_PEEK|unix.MSG_DONTWAIT)
		return err
	}) == nil
}

// read is receive with a loss reported when the kernel does.
func (s *socket) read() ([]byte, error) {
	for {
		var size, flags int
		var sender unix.Sockaddr
		var receiveErr error
		err := s.raw.Read(func(fd uintptr) bool {
			size, _, flags, sender, receiveErr = unix.Recvmsg(int(fd), s.buffer, nil, unix.MSG_DONTWAIT)
			return !errors.Is(receiveErr, unix.EAGAIN)
		})
		switch {
		case err != nil && s.closed.Load():
			return nil, os.ErrClosed
		case err != nil:
			return nil, fmt.Errorf("wait on a netlink socket: %w", err)
		case errors.Is(receiveErr, unix.ENOBUFS):
			return nil, ErrOverflow
		case receiveErr != nil:
			return nil, fmt.Errorf("read a netlink socket: %w", receiveErr)
		case !isKernel(sender):
			continue
		case flags&unix.MSG_TRUNC != 0:
			return nil, ErrOverflow // The message was larger than the buffer.
		}
		return s.buffer[:size], nil
	}
}

func splitMessages(datagram []byte) ([]syscall.NetlinkMessage, error) {
	// The parser trusts that the last message is padded.
	if len(datagram)%unix.NLMSG_ALIGNTO != 0 {
		return nil, errors.New("unaligned datagram")
	}
	return syscall.ParseNetlinkMessage(datagram)
}

func isKernel(sender unix.Sockaddr) bool {
	address, isNetlink := sender.(*unix.SockaddrNetlink)
	return isNetlink && address.Pid == kernelPort
}

// close ends a receive that waits. The store's copy goes on queueing messages.
func (s *socket) close() error {
	s.closed.Store(true)
	return s.file.Close()
}

// forget takes the socket out of the store.
func (s *socket) forget() { s.store.Drop(s.name) }
