package netlink

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"

	mdnetlink "github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// dumpTries bounds the repeats of a listing that a change interrupted.
	dumpTries = 20
	// skipStatistics is RTEXT_FILTER_SKIP_STATS.
	skipStatistics = 1 << 3
)

var errInterrupted = errors.New("they change too fast")

// ListRoutes returns all links, and then all addresses. It never returns only some.
func ListRoutes() ([]RouteChange, error) {
	// Only a request with a filter makes the kernel allow for links that outgrow a page.
	filter, err := mdnetlink.MarshalAttributes([]mdnetlink.Attribute{
		{Type: unix.IFLA_EXT_MASK, Data: binary.NativeEndian.AppendUint32(nil, skipStatistics)},
	})
	if err != nil {
		return nil, err
	}
	links, err := dumpUninterrupted(unix.RTM_GETLINK, append(make([]byte, unix.SizeofIfInfomsg), filter...))
	if err != nil {
		return nil, fmt.Errorf("list network interfaces: %w", err)
	}
	addresses, err := dumpUninterrupted(unix.RTM_GETADDR, make([]byte, unix.SizeofIfAddrmsg))
	if err != nil {
		return nil, fmt.Errorf("list network addresses: %w", err)
	}
	return append(links, addresses...), nil
}

func dumpUninterrupted(kind mdnetlink.HeaderType, body []byte) ([]RouteChange, error) {
	for range dumpTries {
		if changes, err := dump(kind, body); !errors.Is(err, errInterrupted) {
			return changes, err
		}
	}
	return nil, errInterrupted
}

// dump reads the answer itself, since the libraries hide the error or the flags of its last message.
func dump(kind mdnetlink.HeaderType, body []byte) (changes []RouteChange, err error) {
	header := mdnetlink.Header{Length: uint32(unix.SizeofNlMsghdr + len(body)), Type: kind, Flags: mdnetlink.Request | mdnetlink.Dump}
	request, err := mdnetlink.Message{Header: header, Data: body}.MarshalBinary()
	if err != nil {
		return nil, err
	}
	s, err := openSocket(nil, "rtnetlink", unix.NETLINK_ROUTE, maxRouteDatagram)
	if err != nil {
		return nil, err
	}
	defer func() { _ = s.close() }()
	if _, err := s.conn.Write(request); err != nil {
		return nil, err
	}
	for done := false; !done; {
		datagram, err := s.receive()
		if err != nil {
			return nil, err
		}
		messages, err := splitMessages(datagram)
		if err != nil {
			return nil, err
		}
		if done, err = endOfDump(messages); err != nil {
			return nil, err
		}
		changes = append(changes, decodeRoutes(messages)...)
	}
	if s.overflowed {
		return nil, ErrOverflow
	}
	return changes, nil
}

// endOfDump reports whether a listing ends with these messages, and fails if they show it to be incomplete.
func endOfDump(messages []syscall.NetlinkMessage) (done bool, err error) {
	for _, message := range messages {
		switch kind := message.Header.Type; {
		case message.Header.Flags&unix.NLM_F_DUMP_INTR != 0:
			return true, errInterrupted
		case kind != unix.NLMSG_DONE && kind != unix.NLMSG_ERROR:
		case len(message.Data) < 4:
			return true, errors.New("the kernel's last message is too short")
		default:
			if code := int32(binary.NativeEndian.Uint32(message.Data)); code < 0 {
				return true, syscall.Errno(-code)
			}
			return true, nil
		}
	}
	return false, nil
}
