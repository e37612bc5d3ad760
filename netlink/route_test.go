package netlink

import (
	"slices"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// The feed's tests in internal/source/devices put the kernel's changes through this code.
func TestListRoutesFindsTheLoopback(t *testing.T) {
	changes, err := ListRoutes()
	if err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(changes, func(c RouteChange) bool { return c.Index == 1 && c.Link.Type == unix.ARPHRD_LOOPBACK }) {
		t.Errorf("no loopback in %v", changes)
	}
}

func FuzzDecodeRoutes(f *testing.F) {
	for _, request := range []int{unix.RTM_GETLINK, unix.RTM_GETADDR} {
		reply, err := syscall.NetlinkRIB(request, unix.AF_UNSPEC)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(reply)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		messages, _ := splitMessages(data)
		_, _ = endOfDump(messages)
		for _, c := range decodeRoutes(messages) {
			if (c.Link.Name != "") == c.Address.IsValid() {
				t.Errorf("%+v is not exactly one of a link and an address", c)
			}
		}
	})
}
