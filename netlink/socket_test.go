package netlink

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
)

func openTestSocket(t *testing.T, protocol int) *socket {
	t.Helper()
	s, err := openSocket(nil, "test", protocol, 256)
	if err != nil {
		t.Skipf("no such netlink socket here: %v", err)
	}
	t.Cleanup(func() { _ = s.close() })
	return s
}

func controlSocket(t *testing.T, s *socket, operation func(fd int) error) {
	t.Helper()
	if err := rawfd.Use(s.conn, operation); err != nil {
		t.Fatal(err)
	}
}

func portOf(t *testing.T, s *socket) (port uint32) {
	t.Helper()
	controlSocket(t, s, func(fd int) error {
		address, err := unix.Getsockname(fd)
		if err == nil {
			port = address.(*unix.SockaddrNetlink).Pid
		}
		return err
	})
	return port
}

// askForAck sends an empty request, which the kernel answers.
func askForAck(t *testing.T, s *socket, port uint32) {
	t.Helper()
	request, _ := binary.Append(nil, binary.NativeEndian,
		unix.NlMsghdr{Len: unix.NLMSG_HDRLEN, Type: unix.NLMSG_NOOP, Flags: unix.NLM_F_REQUEST | unix.NLM_F_ACK})
	controlSocket(t, s, func(fd int) error {
		return unix.Sendto(fd, request, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Pid: port})
	})
}

func TestSocketIgnoresOtherSenders(t *testing.T) {
	s, other := openTestSocket(t, unix.NETLINK_USERSOCK), openTestSocket(t, unix.NETLINK_USERSOCK)
	askForAck(t, other, portOf(t, s))
	result := make(chan error, 1)
	go func() {
		_, err := s.receive()
		result <- err
	}()
	for s.readable() {
		runtime.Gosched()
	}
	_ = s.close()
	if err := <-result; !errors.Is(err, os.ErrClosed) {
		t.Errorf("got %v, want nothing before the close", err)
	}
}

func TestSocketReportsLosses(t *testing.T) {
	s := openTestSocket(t, unix.NETLINK_ROUTE)
	askForAck(t, s, kernelPort)
	s.buffer = s.buffer[:4]
	if _, err := s.receive(); !errors.Is(err, ErrOverflow) {
		t.Errorf("a truncated message gave %v", err)
	}
	controlSocket(t, s, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 1) })
	for range 100 {
		askForAck(t, s, kernelPort)
	}
	s.buffer = s.buffer[:cap(s.buffer)]
	queued := -1
	var err error
	for ; err == nil; queued++ {
		_, err = s.receive()
	}
	if !errors.Is(err, ErrOverflow) || queued == 0 || s.readable() {
		t.Errorf("a full queue gave %v after %d messages, want the overflow after all of them", err, queued)
	}
	askForAck(t, s, kernelPort)
	if datagram, err := s.receive(); err != nil || len(datagram) < unix.NLMSG_HDRLEN {
		t.Errorf("after the overflow: %x, %v", datagram, err)
	}
}
