package netlink

import (
	"encoding/binary"
	"errors"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/fdstore"
)

const sampleVariables = "ACTION=add\x00DEVPATH=/devices/x\x00SEQNUM=7\x00"

func udevMessage(offset, length uint32) []byte {
	header, _ := binary.Append([]byte(udevSignature), binary.NativeEndian, [7]uint32{40, offset, length})
	return append(header, sampleVariables...)
}

func TestDecodeDeviceMessage(t *testing.T) {
	const length = uint32(len(sampleVariables))
	answer := udevMessage(40, length)
	kernel, process := &unix.SockaddrNetlink{}, &unix.SockaddrNetlink{Pid: 99}
	root, user := unix.UnixCredentials(&unix.Ucred{}), unix.UnixCredentials(&unix.Ucred{Uid: 1000})
	if got, ok := decodeDeviceMessage(answer, process, root); !ok || !got.FromUdev || got.Vars["SEQNUM"] != "7" {
		t.Errorf("udev's answer is %+v, %v", got, ok)
	}
	if got, ok := decodeDeviceMessage([]byte(sampleUevent), kernel, root); !ok || got.FromUdev || got.Subsystem != "hid" {
		t.Errorf("the kernel's uevent is %+v, %v", got, ok)
	}
	for name, c := range map[string]struct{ datagram, control []byte }{
		"a user's answer":               {answer, user},
		"an answer without credentials": {answer, nil},
		"a uevent from a process":       {[]byte(sampleUevent), root},
		"half a header":                 {answer[:16], root},
		"a length past the end":         {udevMessage(40, length+1), root},
		"an end that wraps":             {udevMessage(1<<32-1, 41), root},
	} {
		if _, ok := decodeDeviceMessage(c.datagram, process, c.control); ok {
			t.Errorf("%s is accepted", name)
		}
	}
}

func FuzzDecodeUdevMessage(f *testing.F) {
	f.Add(udevMessage(40, uint32(len(sampleVariables))))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		u, _ := decodeUdevMessage(datagram)
		for key, value := range u.Vars {
			if pair := key + "=" + value; strings.Contains(pair, "\x00") || !strings.Contains(string(datagram), pair) {
				t.Errorf("%q is not a variable of the datagram", pair)
			}
		}
	})
}

func TestDeviceMonitorReadsItsQueueFirst(t *testing.T) {
	s := openTestSocket(t, unix.NETLINK_ROUTE)
	m := &DeviceMonitor{socket: s}
	controlSocket(t, s, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 1) })
	for acks, want := range map[int]error{1: os.ErrDeadlineExceeded, 100: ErrOverflow} {
		for range acks {
			askForAck(t, s, kernelPort)
		}
		_, err := m.Receive(time.Unix(1, 0))
		if left := s.readable(); !errors.Is(err, want) || left {
			t.Errorf("after %d messages: got %v, want %v; some are left: %v", acks, err, want, left)
		}
	}
	_ = m.Close()
	if _, err := m.Receive(time.Time{}); !errors.Is(err, os.ErrClosed) {
		t.Errorf("after the close: %v", err)
	}
}

func TestDeviceMonitorTakesOverAKernelOnlySocket(t *testing.T) {
	if os.Getenv("LISTEN_FDNAMES") == "kept-older" {
		t.Setenv("LISTEN_PID", strconv.Itoa(os.Getpid()))
		m, err := OpenDeviceMonitor(fdstore.Inherit(nil, slog.Default()), "older")
		peertest.Must(t, err)
		peertest.Must(t, m.Close())
		return
	}
	older := openTestSocket(t, unix.NETLINK_KOBJECT_UEVENT)
	peertest.Must(t, older.conn.SetsockoptInt(unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, kernelUevents))
	fd, err := rawfd.Duplicate(older.conn)
	peertest.Must(t, err)
	stored := os.NewFile(uintptr(fd), "older")
	defer stored.Close()
	next := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	next.Env, next.ExtraFiles = append(os.Environ(), "LISTEN_FDS=1", "LISTEN_FDNAMES=kept-older"), []*os.File{stored}
	if output, err := next.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	controlSocket(t, older, func(fd int) error {
		address, err := unix.Getsockname(fd)
		if err == nil && address.(*unix.SockaddrNetlink).Groups != 0b11 {
			t.Errorf("the socket has not joined both groups: %+v", address)
		}
		return err
	})
}
