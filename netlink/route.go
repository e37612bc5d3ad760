package netlink

import (
	"encoding/binary"
	"net/netip"
	"syscall"

	mdnetlink "github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// maxRouteDatagram has room for a link with the 64 KiB of alternative names that the kernel allows.
const maxRouteDatagram = 128 << 10

// A Link is a network interface.
type Link struct {
	Name string
	// Type is one of the kernel's ARPHRD_ numbers.
	Type uint16
	// Up is set if the interface can carry traffic.
	Up bool
}

// A RouteChange tells the state of one link or, if Address is valid, of one of
// its addresses.
type RouteChange struct {
	// Index is the link's number, which outlasts a change of name.
	Index   uint32
	Link    Link
	Address netip.Prefix
	// Peer tells apart the entries of one IPv4 address. An IPv6 address has only one.
	Peer netip.Addr
	// Gone is set for what was removed, and for an address that cannot be used yet.
	Gone bool
}

// Routes receives changes of links and addresses. One goroutine may Receive
// while another closes.
type Routes struct{ socket *socket }

// OpenRoutes starts listening.
func OpenRoutes() (*Routes, error) {
	s, err := openSocket(nil, "rtnetlink", unix.NETLINK_ROUTE, maxRouteDatagram, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR)
	if err != nil {
		return nil, err
	}
	return &Routes{s}, nil
}

// Receive waits for the kernel's next message, which may hold no change of
// interest. Its errors are those of [Uevents.Receive].
func (r *Routes) Receive() ([]RouteChange, error) {
	datagram, err := r.socket.receive()
	messages, _ := splitMessages(datagram)
	return decodeRoutes(messages), err
}

// Close ends a Receive that waits.
func (r *Routes) Close() error { return r.socket.close() }

// decodeRoutes passes over what is malformed.
func decodeRoutes(messages []syscall.NetlinkMessage) (changes []RouteChange) {
	for _, message := range messages {
		kind := message.Header.Type
		var change RouteChange
		var ok bool
		switch kind {
		case unix.RTM_NEWLINK, unix.RTM_DELLINK:
			change, ok = decodeLink(message.Data)
		case unix.RTM_NEWADDR, unix.RTM_DELADDR:
			change, ok = decodeAddress(message.Data)
		}
		if ok {
			change.Gone = change.Gone || kind == unix.RTM_DELLINK || kind == unix.RTM_DELADDR
			changes = append(changes, change)
		}
	}
	return changes
}

// decodeLink reads a struct ifinfomsg and its attributes.
func decodeLink(body []byte) (RouteChange, bool) {
	// A bridge uses the same messages, in its own family, for ports that join and leave.
	if len(body) < unix.SizeofIfInfomsg || body[0] != unix.AF_UNSPEC {
		return RouteChange{}, false
	}
	link := Link{
		Type: binary.NativeEndian.Uint16(body[2:]),
		Up:   carriesTraffic(binary.NativeEndian.Uint32(body[8:])),
	}
	attributes, _ := mdnetlink.UnmarshalAttributes(body[unix.SizeofIfInfomsg:])
	for _, a := range attributes {
		if a.Type == unix.IFLA_IFNAME {
			link.Name = unix.ByteSliceToString(a.Data)
		}
	}
	return RouteChange{Index: binary.NativeEndian.Uint32(body[4:]), Link: link}, link.Name != ""
}

// carriesTraffic reads a link's flags. IFF_RUNNING stands for an operstate of "up" or
// "unknown", so Wi-Fi lacks it until it has authenticated. It lags behind the other two.
func carriesTraffic(flags uint32) bool {
	const needed = unix.IFF_LOWER_UP | unix.IFF_RUNNING
	return flags&needed == needed && flags&unix.IFF_DORMANT == 0
}

// decodeAddress reads a struct ifaddrmsg and its attributes.
func decodeAddress(body []byte) (RouteChange, bool) {
	if len(body) < unix.SizeofIfAddrmsg || (body[0] != unix.AF_INET && body[0] != unix.AF_INET6) {
		return RouteChange{}, false
	}
	var address, peer netip.Addr
	attributes, _ := mdnetlink.UnmarshalAttributes(body[unix.SizeofIfAddrmsg:])
	for _, a := range attributes {
		// Where both are given, IFA_ADDRESS is the other end's.
		if a.Type == unix.IFA_LOCAL || (a.Type == unix.IFA_ADDRESS && !address.IsValid()) {
			address, _ = netip.AddrFromSlice(a.Data)
		}
		if a.Type == unix.IFA_ADDRESS && body[0] == unix.AF_INET {
			peer, _ = netip.AddrFromSlice(a.Data)
		}
	}
	change := RouteChange{
		Index:   binary.NativeEndian.Uint32(body[4:]),
		Address: netip.PrefixFrom(address, int(body[1])),
		Peer:    peer,
		Gone:    body[2]&unix.IFA_F_TENTATIVE != 0,
	}
	return change, change.Address.IsValid()
}
