package netlink

import (
	"encoding/binary"
	"errors"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

func TestOnlyACleanEndCompletesADump(t *testing.T) {
	message := func(kind, flags uint16, code syscall.Errno) syscall.NetlinkMessage {
		return syscall.NetlinkMessage{Header: syscall.NlMsghdr{Type: kind, Flags: flags}, Data: binary.NativeEndian.AppendUint32(nil, -uint32(code))}
	}
	for name, c := range map[string]struct {
		last syscall.NetlinkMessage
		done bool
		err  error
	}{
		"more to come":           {message(unix.RTM_NEWLINK, 0, 0), false, nil},
		"complete":               {message(unix.NLMSG_DONE, 0, 0), true, nil},
		"cut short":              {message(unix.NLMSG_DONE, 0, unix.EMSGSIZE), true, unix.EMSGSIZE},
		"refused":                {message(unix.NLMSG_ERROR, 0, unix.EINVAL), true, unix.EINVAL},
		"interrupted":            {message(unix.RTM_NEWADDR, unix.NLM_F_DUMP_INTR, 0), true, errInterrupted},
		"interrupted at its end": {message(unix.NLMSG_DONE, unix.NLM_F_DUMP_INTR, 0), true, errInterrupted},
	} {
		done, err := endOfDump([]syscall.NetlinkMessage{message(unix.RTM_NEWLINK, 0, 0), c.last})
		if done != c.done || !errors.Is(err, c.err) {
			t.Errorf("%s: got %t, %v", name, done, err)
		}
	}
}
