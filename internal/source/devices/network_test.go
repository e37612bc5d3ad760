package devices

import (
	"errors"
	"slices"
	"testing"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/netlink"
)

const (
	noIPv6   = "f=/proc/sys/net/ipv6/conf/default/disable_ipv6; ! test -e $f || echo 1 >$f; "
	vethPair = "ip link add va type veth peer name vb; "
)

func TestNetwork(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, noIPv6+"ip link add bridge0 type bridge")
	w := newWatch(t, "media", "old_name", "address", "prefix", "family")
	stop := sourcetest.Start(t, w.open(event.FeedNetwork))

	w.after(vethPair, "net.add vb ethernet", "net.add va ethernet")
	w.after("ip link set va mtu 1400; ip link set va master bridge0; ip link set va nomaster; ip link set vb name vc", "net.rename vc ethernet vb")
	w.after("ip link set va up; ip address add 192.0.2.1 peer 192.0.2.2 dev va", "address.add va ethernet 192.0.2.1 32 ipv4")
	sh(t, "ip link set vc up")
	equal(t, "up", slices.Sorted(slices.Values(w.take(2))), []string{"net.up va ethernet", "net.up vc ethernet"})
	w.after("ip link set vc down", "net.down vc ethernet", "net.down va ethernet")
	w.after("ip link del va", "address.remove va ethernet 192.0.2.1 32 ipv4", "net.remove va ethernet", "net.remove vc ethernet")
	w.after("ip address add 2001:db8::1/64 dev lo nodad", "address.add lo other 2001:db8::1 64 ipv6")

	stop()
	equal(t, "further events", len(w.Take()), 0)
	equal(t, "health", w.Health("").State, source.Gone)
}

func TestNetworkCatchesUpAfterAnOverflow(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, noIPv6+vethPair+"ip address add 192.0.2.1/24 dev va")
	w := newWatch(t)
	n := w.open(event.FeedNetwork).(*networkFeed)
	sh(t, "ip link set vb name early; seq 10000 | sed 's/^/link set lo mtu 200/' | ip -batch -; "+
		"ip link del va; ip link add late type bridge")

	// The queue's own events come first, and no change is told twice.
	defer time.AfterFunc(time.Minute, func() { _ = n.routes.Close() }).Stop()
	var err error
	for err == nil {
		err = n.receive()
	}
	equal(t, "it overflowed", errors.Is(err, netlink.ErrOverflow), true)
	peertest.Must(t, n.catchUp())
	sourcetest.Start(t, n)
	w.after("ip link del late",
		"net.rename early", "address.remove va", "net.remove va", "net.remove early", "net.add late", "net.remove late")
}
