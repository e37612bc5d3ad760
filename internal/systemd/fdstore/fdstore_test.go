package fdstore

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/systemd/notify"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const firstFD = 3

// passed runs the test again in a child that is started as systemd would start
// it, and reports whether this is that run. The child gets a blocking pipe for
// each name, which holds its position and never ends.
func passed(t *testing.T, names ...string) bool {
	t.Helper()
	if os.Getenv("FDSTORE_TEST_CHILD") != "" {
		return true
	}
	child := exec.Command("/bin/sh", "-c", `LISTEN_PID=$$ exec "$@"`, "sh", os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	if dir := flag.Lookup("test.gocoverdir").Value.String(); dir != "" {
		child.Args = append(child.Args, "-test.gocoverdir="+dir)
	}
	child.Env = append(os.Environ(), "FDSTORE_TEST_CHILD=1", fmt.Sprint("LISTEN_FDS=", len(names)), "LISTEN_FDNAMES="+strings.Join(names, ":"))
	for i := range names {
		r, w, err := os.Pipe()
		peertest.Must(t, err)
		t.Cleanup(func() { _, _ = r.Close(), w.Close() })
		_, err = fmt.Fprint(w, i)
		peertest.Must(t, errors.Join(err, unix.SetNonblock(int(r.Fd()), false)))
		child.ExtraFiles = append(child.ExtraFiles, r)
	}
	if output, err := child.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS") {
		t.Errorf("the child: %v\n%s", err, output)
	}
	return false
}

func expectPosition(t *testing.T, file *os.File, want int) {
	t.Helper()
	var digit [1]byte
	if _, err := file.Read(digit[:]); err != nil || string(digit[:]) != strconv.Itoa(want) {
		t.Errorf("got descriptor %q, %v; want number %d", digit, err, want)
	}
}

// A rig is a store, with systemd's end of its notifications.
type rig struct {
	*Store
	t       *testing.T
	log     peertest.Log
	systemd *net.UnixConn
}

func inherit(t *testing.T) *rig {
	t.Helper()
	r, path := &rig{t: t}, peertest.SocketPath(t)
	var err error
	r.systemd, err = net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	peertest.Must(t, err)
	t.Cleanup(func() { _ = r.systemd.Close() })
	peertest.Must(t, r.systemd.SetReadDeadline(time.Now().Add(peertest.Patience)))
	t.Setenv("NOTIFY_SOCKET", path)
	manager, err := notify.Open()
	peertest.Must(t, err)
	t.Cleanup(manager.Close)
	r.Store = Inherit(manager, r.log.Logger())
	for _, pair := range os.Environ() {
		if strings.HasPrefix(pair, "LISTEN_") {
			t.Errorf("children would see %s", pair)
		}
	}
	return r
}

// expect compares all that systemd has been told. A + marks an attached descriptor.
func (r *rig) expect(want ...string) {
	r.t.Helper()
	r.manager.Send("END")
	var got []string
	for !slices.Contains(got, "END") {
		text := make([]byte, 256)
		// With no room for a descriptor, the kernel closes it and sets a flag.
		size, _, flags, _, err := r.systemd.ReadMsgUnix(text, nil)
		peertest.Must(r.t, err)
		if text = text[:size]; flags&unix.MSG_CTRUNC != 0 {
			text = append(text, '+')
		}
		got = append(got, string(text))
	}
	if !slices.Equal(got, append(want, "END")) {
		r.t.Errorf("systemd got %q, want %q", got, want)
	}
}

// copies counts this process's descriptors for what fd is open on now.
func copies(t *testing.T, fd int) func() int {
	t.Helper()
	target, err := os.Readlink(fmt.Sprint("/proc/self/fd/", fd))
	peertest.Must(t, err)
	return func() (count int) {
		open, _ := filepath.Glob("/proc/self/fd/*")
		for _, link := range open {
			if other, _ := os.Readlink(link); other == target {
				count++
			}
		}
		return count
	}
}

func TestNilStoreIsEmpty(t *testing.T) {
	var s *Store
	s.Keep("a", os.Stdin)
	s.Drop("a")
	s.DropUnclaimed()
	if s.Resumed() || s.Take("a") != nil || len(s.TakeAll(""))+len(s.Activated()) > 0 {
		t.Error("it holds something")
	}
}

// The names are what a later release looks for.
func TestKeepAndDrop(t *testing.T) {
	r := inherit(t)
	file, err := os.Open(os.DevNull)
	peertest.Must(t, err)
	r.Keep("acpi", file)
	peertest.Must(t, file.Close())
	r.Keep("closed", file)
	r.Drop("acpi")
	r.expect("FDSTORE=1\nFDPOLL=0\nFDNAME=kept-acpi+", "FDSTOREREMOVE=1\nFDNAME=kept-acpi")
}

func TestVariablesThatPassNothing(t *testing.T) {
	own := strconv.Itoa(os.Getpid())
	for _, c := range []struct{ pid, count string }{{"1" + own, "1"}, {"", "1"}, {own, ""}, {own, "0"}, {own, "-1"}, {own, "many"}} {
		t.Setenv("LISTEN_PID", c.pid)
		t.Setenv("LISTEN_FDS", c.count)
		t.Setenv("LISTEN_FDNAMES", "kept-a")
		if r := inherit(t); r.Resumed() || len(r.Activated()) > 0 {
			t.Errorf("%+v passed a descriptor", c)
		}
	}
}

func TestActivatedSocketsKeepTheirOrder(t *testing.T) {
	if !passed(t, "b.socket", "a.socket", "b.socket", "") {
		return
	}
	r := inherit(t)
	r.DropUnclaimed()
	runtime.GC()
	if r.Resumed() || len(r.Activated()) != 4 {
		t.Fatalf("resumed is %v, with %d sockets", r.Resumed(), len(r.Activated()))
	}
	for i, file := range r.Activated() {
		expectPosition(t, file, i)
	}
	r.expect()
}

func TestEachStoredDescriptorIsTakenOnce(t *testing.T) {
	if !passed(t, "acpid.socket", "kept-acpi", "kept-client-1", "kept-client-2", "kept-unknown") {
		return
	}
	unclaimed := copies(t, firstFD+4)
	r := inherit(t)
	if !r.Resumed() || len(r.Activated()) != 1 {
		t.Errorf("resumed is %v, with %d sockets", r.Resumed(), len(r.Activated()))
	}
	acpi, clients := r.Take("acpi"), r.TakeAll("client-")
	if got := slices.Sorted(maps.Keys(clients)); !slices.Equal(got, []string{"client-1", "client-2"}) {
		t.Errorf("got %q", got)
	}
	if r.Take("acpi") != nil || r.Take("client-1") != nil || r.Take("acpid.socket") != nil {
		t.Error("a descriptor was handed out twice")
	}
	r.DropUnclaimed()
	r.expect("FDSTOREREMOVE=1\nFDNAME=kept-unknown")
	if unclaimed() != 0 {
		t.Error("the unclaimed descriptor is still open")
	}
	runtime.GC()
	expectPosition(t, acpi, 1)
	expectPosition(t, clients["client-1"], 2)
	expectPosition(t, clients["client-2"], 3)
}

func TestStoredDescriptorsWaitInThePoller(t *testing.T) {
	if !passed(t, "kept-a") {
		return
	}
	file := inherit(t).Take("a")
	peertest.Must(t, file.SetReadDeadline(time.Now().Add(time.Millisecond)))
	if _, err := io.ReadAll(file); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestChildrenInheritNoDescriptor(t *testing.T) {
	if !passed(t, "acpid.socket", "kept-a") {
		return
	}
	stored := copies(t, firstFD+1)
	r := inherit(t)
	if stored() != 1 {
		t.Errorf("the stored descriptor is open %d times", stored())
	}
	for _, file := range []*os.File{r.Activated()[0], r.Take("a")} {
		peertest.Must(t, rawfd.Use(file, func(fd int) error {
			flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
			if flags&unix.FD_CLOEXEC == 0 {
				t.Errorf("%s is not close-on-exec", file.Name())
			}
			return err
		}))
	}
}

func TestTheLastOfOneNameCounts(t *testing.T) {
	if !passed(t, "kept-a", "kept-a") {
		return
	}
	debug.SetGCPercent(-1) // A finalizer would hide a leak.
	first := copies(t, firstFD)
	r := inherit(t)
	expectPosition(t, r.Take("a"), 1)
	if first() != 0 {
		t.Error("the first is still open")
	}
	r.expect()
}

// A client that stayed in the store would be connected, and never get a line.
func TestWhatCannotBeTakenOverLeavesTheStore(t *testing.T) {
	if !passed(t, "kept-client-1", "kept-client-2") {
		return
	}
	// A descriptor that is only a path cannot be made non-blocking.
	path, err := unix.Open(os.DevNull, unix.O_PATH, 0)
	peertest.Must(t, errors.Join(err, unix.Dup3(path, firstFD, 0)))
	r := inherit(t)
	if r.Take("client-1") != nil || r.log.Count("cannot take over") != 1 {
		t.Error("it was taken over, or not logged")
	}
	expectPosition(t, r.Take("client-2"), 1)
	r.expect("FDSTOREREMOVE=1\nFDNAME=kept-client-1")
}
