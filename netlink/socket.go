package netlink

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	mdsocket "github.com/mdlayher/socket"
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
	conn   *mdsocket.Conn
	store  *fdstore.Store
	name   string
	closed atomic.Bool
	// buffer takes a datagram, and control its sender's credentials.
	buffer, control []byte
	// overflowed is set between the kernel's report of a loss and ours.
	overflowed bool
}

// openSocket takes the socket that was kept under name or else makes one, and
// joins the groups, which are numbers and not masks. The store may be nil.
func openSocket(store *fdstore.Store, name string, protocol, maxDatagram int, groups ...uint32) (*socket, error) {
	conn, inherited, err := takeOrCreate(store, name, protocol)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	s := &socket{conn: conn, store: store, name: name, buffer: make([]byte, maxDatagram), control: make([]byte, unix.CmsgSpace(unix.SizeofUcred))}
	for _, group := range groups {
		if err := conn.SetsockoptInt(unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, int(group)); err != nil {
			s.forget()
			_ = s.close()
			return nil, fmt.Errorf("join a netlink group: %w", err)
		}
	}
	if !inherited {
		store.Keep(name, conn)
	}
	return s, nil
}

func takeOrCreate(store *fdstore.Store, name string, protocol int) (conn *mdsocket.Conn, inherited bool, err error) {
	if file := store.Take(name); file != nil {
		defer file.Close()
		conn, err = mdsocket.FileConn(file, name)
		return conn, true, err
	}
	conn, err = mdsocket.Socket(unix.AF_NETLINK, unix.SOCK_RAW, protocol, name, nil)
	if err != nil {
		return nil, false, err
	}
	if err := conn.Bind(&unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		_ = conn.Close()
		return nil, false, err
	}
	// Only CAP_NET_ADMIN may pass the system's limit; others get that limit.
	_ = conn.SetReadBuffer(queueBytes)
	return conn, false, nil
}

// A packet is a datagram from any sender. It is valid until the socket's next read.
type packet struct {
	data, control []byte
	sender        unix.Sockaddr
}

// receive is read for the kernel's next datagram, with no deadline.
func (s *socket) receive() ([]byte, error) {
	for {
		p, err := s.read(time.Time{})
		if err != nil || isKernel(p.sender) {
			return p.data, err
		}
	}
}

// read waits for a packet. The error is os.ErrClosed after close, ErrOverflow after a
// loss, and os.ErrDeadlineExceeded once the deadline, unless zero, has passed and nothing is queued.
//
// ErrOverflow follows the messages that were queued before the loss. The kernel
// reports it ahead of them, and goes on dropping in silence until the queue is
// empty, so state that was read any earlier would go stale.
func (s *socket) read(deadline time.Time) (packet, error) {
	for !s.overflowed || s.readable() {
		_ = s.conn.SetReadDeadline(deadline) // The read reports a closed socket.
		size, controlSize, flags, sender, err := s.conn.Recvmsg(context.Background(), s.buffer, s.control, 0)
		switch {
		case err != nil && s.closed.Load():
			return packet{}, os.ErrClosed
		case errors.Is(err, os.ErrDeadlineExceeded) && s.readable():
			deadline = time.Time{}
		case errors.Is(err, unix.ENOBUFS), flags&unix.MSG_TRUNC != 0:
			s.overflowed = true
		case err != nil:
			return packet{}, fmt.Errorf("read a netlink socket: %w", err)
		default:
			return packet{s.buffer[:size], s.control[:controlSize], sender}, nil
		}
	}
	s.overflowed = false
	return packet{}, ErrOverflow
}

// readable reports whether a datagram or an error is queued. It polls, since a peek would use up the error.
func (s *socket) readable() bool {
	ready := 0
	_ = rawfd.Use(s.conn, func(fd int) (err error) {
		ready, err = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
		return err
	})
	return ready > 0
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
	return s.conn.Close()
}

// forget takes the socket out of the store.
func (s *socket) forget() { s.store.Drop(s.name) }
