package netlink

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	mdnetlink "github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	maxRouteDatagram = 32 << 10
	// dumpTries bounds the repeats of a listing that a change interrupted.
	dumpTries = 20
)

// A Link is a network interface.
type Link struct {
	Name string
	// Type is one of the kernel's ARPHRD_ numbers.
	Type uint16
	// Carrier is set if the interface is up and so is the layer below it.
	Carrier bool
}

// A RouteChange tells the state of one link or, if Address is valid, of one of
// its addresses.
type RouteChange struct {
	// Index is the link's number, which outlasts a change of name.
	Index   uint32
	Link    Link
	Address netip.Prefix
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
	changes, _ := decodeRoutes(datagram)
	return changes, err
}

// Close ends a Receive that waits.
func (r *Routes) Close() error { return r.socket.close() }

// ListRoutes returns all links, and then all addresses.
func ListRoutes() ([]RouteChange, error) {
	links, err := dumpRoutes(unix.RTM_GETLINK)
	if err != nil {
		return nil, fmt.Errorf("list network interfaces: %w", err)
	}
	addresses, err := dumpRoutes(unix.RTM_GETADDR)
	if err != nil {
		return nil, fmt.Errorf("list network addresses: %w", err)
	}
	return append(links, addresses...), nil
}

func dumpRoutes(request int) ([]RouteChange, error) {
	for range dumpTries {
		reply, err := syscall.NetlinkRIB(request, unix.AF_UNSPEC)
		if err != nil {
			return nil, err
		}
		if changes, interrupted := decodeRoutes(reply); !interrupted {
			return changes, nil
		}
	}
	return nil, errors.New("they change too fast")
}

// decodeRoutes also reports whether the kernel marked a listing as inconsistent.
// What is malformed yields no change.
func decodeRoutes(data []byte) (changes []RouteChange, interrupted bool) {
	messages, _ := splitMessages(data)
	for _, message := range messages {
		kind := message.Header.Type
		interrupted = interrupted || message.Header.Flags&unix.NLM_F_DUMP_INTR != 0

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
	return changes, interrupted
}

// decodeLink reads a struct ifinfomsg and its attributes.
func decodeLink(body []byte) (RouteChange, bool) {
	// A bridge uses the same messages, in its own family, for ports that join and leave.
	if len(body) < unix.SizeofIfInfomsg || body[0] != unix.AF_UNSPEC {
		return RouteChange{}, false
	}
	link := Link{
		Type:    binary.NativeEndian.Uint16(body[2:]),
		Carrier: binary.NativeEndian.Uint32(body[8:])&unix.IFF_LOWER_UP != 0,
	}
	attributes, _ := mdnetlink.UnmarshalAttributes(body[unix.SizeofIfInfomsg:])
	for _, a := range attributes {
		if a.Type == unix.IFLA_IFNAME {
			link.Name = unix.ByteSliceToString(a.Data)
		}
	}
	return RouteChange{Index: binary.NativeEndian.Uint32(body[4:]), Link: link}, link.Name != ""
}

// decodeAddress reads a struct ifaddrmsg and its attributes.
func decodeAddress(body []byte) (RouteChange, bool) {
	if len(body) < unix.SizeofIfAddrmsg || (body[0] != unix.AF_INET && body[0] != unix.AF_INET6) {
		return RouteChange{}, false
	}
	var address netip.Addr
	attributes, _ := mdnetlink.UnmarshalAttributes(body[unix.SizeofIfAddrmsg:])
	for _, a := range attributes {
		// Where both are given, IFA_ADDRESS is the other end's.
		if a.Type == unix.IFA_LOCAL || (a.Type == unix.IFA_ADDRESS && !address.IsValid()) {
			address, _ = netip.AddrFromSlice(a.Data)
		}
	}
	change := RouteChange{
		Index:   binary.NativeEndian.Uint32(body[4:]),
		Address: netip.PrefixFrom(address, int(body[1])),
		Gone:    body[2]&unix.IFA_F_TENTATIVE != 0,
	}
	return change, change.Address.IsValid()
}
