package devices

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

// dormantPair leaves va as wpa_supplicant leaves Wi-Fi until it has authenticated.
const dormantPair = noIPv6 + vethPair + "ip link set va mode dormant; ip link set va up; "

func TestADormantLinkIsNotUp(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, dormantPair)
	w := newWatch(t)
	sourcetest.Start(t, w.open(event.FeedNetwork))

	w.after("ip link set vb up", "net.up vb")
	w.after(awaitState("va", "dormant")+"ip address add 192.0.2.1/24 dev vb", "address.add vb")
	w.after("ip link set va state up", "net.up va")
	w.after("ip link set va state dormant", "net.down va")
}

func awaitState(link, state string) string {
	return fmt.Sprintf("timeout 30 sh -c 'until grep -qx %s /sys/class/net/%s/operstate; do :; done'; ", state, link)
}

// The loopback's driver, like those of tun and WireGuard, never sets a state.
func TestALinkWhoseStateIsUnknownIsUp(t *testing.T) {
	if !isolated(t) {
		return
	}
	w := newWatch(t)
	sourcetest.Start(t, w.open(event.FeedNetwork))
	w.after("ip link set lo up; "+awaitState("lo", "unknown"), "net.up lo")
}

func TestATunnelIsUpWhileItsProgramRuns(t *testing.T) {
	if !isolated(t) {
		return
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Skipf("no tunnels here: %v", err)
	}
	tunnel := os.NewFile(uintptr(fd), "tun")
	sh(t, noIPv6+"ip tuntap add vpn mode tun; ip link set vpn up")
	w := newWatch(t)
	sourcetest.Start(t, w.open(event.FeedNetwork))
	w.after("ip address add 192.0.2.1/24 dev vpn", "address.add vpn")

	request, err := unix.NewIfreq("vpn")
	peertest.Must(t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	peertest.Must(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	equal(t, "attached", w.take(1), []string{"net.up vpn"})
	peertest.Must(t, tunnel.Close())
	equal(t, "detached", w.take(1), []string{"net.down vpn"})
}

func TestTheNetworkStateOfARelease(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, dormantPair+"ip link set vb up; "+awaitState("va", "dormant")+awaitState("vb", "up")+twoPeers)
	w := newWatch(t)
	n := w.open(event.FeedNetwork).(*networkFeed)
	// Releases took the dormant link for up, and knew nothing of peers.
	n.known = decodeState("=1\x00name=lo\x00media=other\x00" +
		"=" + indexOf(t, "va") + "\x00name=va\x00media=ethernet\x00=" + indexOf(t, "va") + " carrier\x00" +
		"=" + indexOf(t, "va") + " 192.0.2.1/32\x00address=192.0.2.1\x00prefix=32\x00family=ipv4\x00" +
		"=" + indexOf(t, "vb") + "\x00name=vb\x00media=ethernet\x00=" + indexOf(t, "vb") + " carrier\x00")
	sourcetest.Start(t, n)
	equal(t, "at the start", w.take(1), []string{"net.down va"})
	w.after("ip address del 192.0.2.1 peer 192.0.2.2 dev va; ip link set va state up", "net.up va")
}

func indexOf(t *testing.T, link string) string {
	t.Helper()
	text, err := os.ReadFile("/sys/class/net/" + link + "/ifindex")
	peertest.Must(t, err)
	return string(text[:len(text)-1])
}

func TestLinksWithManyLongNames(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, noIPv6)
	// 25 names outgrow a page, and 495 are all that the kernel takes.
	for _, names := range []int{25, 495} {
		sh(t, "ip link add wide type bridge; ip link add later type bridge; "+
			fmt.Sprintf("seq -f 'link property add dev wide altname %%0127g' %d | ip -batch -", names))
		w := newWatch(t)
		stop := sourcetest.Start(t, w.open(event.FeedNetwork))
		w.after("ip link set later mtu 1400; ip link set wide mtu 1400; ip address add 192.0.2.1/24 dev wide", "address.add wide")
		w.after("ip link del later; ip link del wide", "net.remove later", "address.remove wide", "net.remove wide")
		stop()
		equal(t, "overflows", w.Faults(overflowCause), 0)
	}
}

func TestAFirstListingThatFailedIsMadeUpForInSilence(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, noIPv6+vethPair)
	w := newWatch(t)
	// The one free descriptor goes to the listening socket, which leaves none for the listing.
	spare, err := os.Open(os.DevNull)
	peertest.Must(t, err)
	var limit unix.Rlimit
	peertest.Must(t, unix.Getrlimit(unix.RLIMIT_NOFILE, &limit))
	limit.Cur = uint64(spare.Fd()) + 1
	restore := sourcetest.ExhaustDescriptors(t)
	peertest.Must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &limit))
	peertest.Must(t, spare.Close())
	s, err := Open(w.Env(), event.FeedNetwork)
	restore()
	peertest.Must(t, err)
	n := s.(*networkFeed)
	equal(t, "known links", len(n.known), 0)
	peertest.Must(t, n.catchUp())
	sourcetest.Start(t, n)
	sh(t, "ip link del va")
	equal(t, "events", slices.Sorted(slices.Values(w.take(2))), []string{"net.remove va", "net.remove vb"})
}

const twoPeers = "ip address add 192.0.2.1 peer 192.0.2.2 dev va; ip address add 192.0.2.1 peer 192.0.2.3 dev va; "

func TestAnAddressLastsUntilItsLastPeerGoes(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, noIPv6+vethPair)
	w := newWatch(t, "address")
	sourcetest.Start(t, w.open(event.FeedNetwork))

	w.after(twoPeers+"ip address add 192.0.2.1/32 dev va", "address.add va 192.0.2.1")
	w.after("ip address del 192.0.2.1 peer 192.0.2.2 dev va; ip address del 192.0.2.1 peer 192.0.2.3 dev va; ip link set vb name vc", "net.rename vc")
	w.after("ip address del 192.0.2.1/32 dev va", "address.remove va 192.0.2.1")

	// An IPv6 address has one peer at a time.
	w.after("ip address add 2001:db8::1 peer 2001:db8::2 dev lo nodad", "address.add lo 2001:db8::1")
	w.after("ip address change 2001:db8::1 peer 2001:db8::3 dev lo nodad; ip address del 2001:db8::1/128 dev lo", "address.remove lo 2001:db8::1")
}
