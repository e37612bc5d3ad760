package netlink

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

func openTestSocket(t *testing.T, protocol int) *socket {
	t.Helper()
	s, err := openSocket(nil, "test", protocol)
	if err != nil {
		t.Skipf("no such netlink socket here: %v", err)
	}
	t.Cleanup(func() { _ = s.close() })
	return s
}

func controlSocket(t *testing.T, s *socket, operation func(fd int) error) {
	t.Helper()
	var opErr error
	err := s.raw.Control(func(fd uintptr) { opErr = operation(int(fd)) })
	if err := errors.Join(err, opErr); err != nil {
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
		_, err := s.receive(make([]byte, 256))
		result <- err
	}()
	for queue := (backlog{socket: s, buffer: make([]byte, 1)}); queue.waiting(); {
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
	if _, err := s.receive(make([]byte, 4)); !errors.Is(err, ErrOverflow) {
		t.Errorf("a truncated message gave %v", err)
	}
	controlSocket(t, s, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 1) })
	for range 100 {
		askForAck(t, s, kernelPort)
	}
	buffer := make([]byte, 256)
	if _, err := s.receive(buffer); !errors.Is(err, ErrOverflow) {
		t.Errorf("a full queue gave %v", err)
	}
	if datagram, err := s.receive(buffer); err != nil || len(datagram) < unix.NLMSG_HDRLEN {
		t.Errorf("after the overflow: %x, %v", datagram, err)
	}
}
