package devices

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func sh(t *testing.T, script string) {
	t.Helper()
	if output, err := exec.Command("sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin; "+script).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

func put(t *testing.T, path, text string) {
	t.Helper()
	peertest.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	peertest.Must(t, os.WriteFile(path, []byte(text), 0o644))
}

// isolated runs the test again in user, mount and network namespaces of its
// own, and reports whether this is that run.
func isolated(t *testing.T) bool {
	t.Helper()
	const marker = "DEVICES_TEST_ISOLATED"
	if os.Getenv(marker) != "" {
		if err := syscall.Mount("sysfs", "/sys", "sysfs", 0, ""); err != nil {
			t.Skipf("cannot mount sysfs: %v", err)
		}
		// The machine's udev does not see this network namespace.
		if hostUdev.running() {
			peertest.Must(t, syscall.Mount("tmpfs", string(hostUdev), "tmpfs", 0, ""))
		}
		return true
	}
	if err := exec.Command("sh", "-c", "PATH=$PATH:/usr/sbin:/sbin; command -v ip").Run(); err != nil {
		peertest.Need(t, errors.New("the test needs ip, from iproute2"))
	}
	again := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	again.Env = append(os.Environ(), marker+"=1")
	again.SysProcAttr = &syscall.SysProcAttr{
		Pdeathsig:   syscall.SIGKILL,
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := again.CombinedOutput()
	switch _, ran := errors.AsType[*exec.ExitError](err); {
	case ran:
		t.Fatalf("%s", output)
	case err != nil:
		t.Skipf("no namespaces here: %v", err)
	case strings.Contains(string(output), "--- SKIP"):
		t.Skipf("%s", output)
	}
	return false
}

// summary is "NAME DEVICE" and the values of those keys that the event has. It
// also holds the event against the catalog.
func summary(t *testing.T, ev *event.Event, keys ...string) string {
	t.Helper()
	kind, _ := event.Lookup(ev.Name)
	if kind.Feed == event.NoFeed || ev.Audience != event.ByName {
		t.Errorf("%+v is not a device event", ev)
	}
	for key := range ev.Fields {
		if !slices.Contains(kind.Fields, key) {
			t.Errorf("the catalog lacks the field %s of %s", key, ev.Name)
		}
	}
	words := []string{string(ev.Name), ev.Device}
	for _, key := range keys {
		if value, has := ev.Fields[key]; has {
			words = append(words, value)
		}
	}
	return strings.Join(words, " ")
}

// A watch follows a real feed.
type watch struct {
	*sourcetest.Recorder
	t    *testing.T
	keys []string
}

func newWatch(t *testing.T, keys ...string) *watch { return &watch{sourcetest.New(t), t, keys} }

func (w *watch) open(name event.Feed) source.Source {
	w.t.Helper()
	s, err := Open(w.Env(), name)
	peertest.Must(w.t, err)
	equal(w.t, "health", w.Health(""), source.Health{Source: string(name), State: source.OK})
	return s
}

func (w *watch) take(count int) []string {
	w.t.Helper()
	var got []string
	for range count {
		got = append(got, summary(w.t, w.Next(), w.keys...))
	}
	return got
}

// after runs a script, and expects exactly these events next.
func (w *watch) after(script string, want ...string) {
	w.t.Helper()
	sh(w.t, script)
	equal(w.t, script, w.take(len(want)), want)
}

func TestAFeedThatCannotOpenSaysSo(t *testing.T) {
	w := newWatch(t)
	restore := sourcetest.ExhaustDescriptors(t)
	defer restore()
	for _, name := range event.Feeds() {
		if name == event.FeedSessions || name == event.FeedThermal {
			continue // Other packages have these.
		}
		if _, err := Open(w.Env(), name); !errors.Is(err, syscall.EMFILE) {
			t.Errorf("%s: got %v", name, err)
		}
		equal(t, "health", w.Health("").Source+" "+string(w.Health("").State), string(name)+" failed")
	}
}

func FuzzState(f *testing.F) {
	f.Add("/devices/a=b", "\xff\n=")
	f.Fuzz(func(t *testing.T, key, value string) {
		if strings.Contains(key+value, "\x00") {
			decodeState(key + value)
			return
		}
		known := state{key: {"serial": value, "model": ""}, key + " carrier": {}}
		equal(t, "state", decodeState(known.encode()), known)
	})
}

func TestCoreDumps(t *testing.T) {
	w, dir := newWatch(t, "pid", "uid", "core"), t.TempDir()
	put(t, dir+"/pattern", "core\n")
	s, err := openCoreDumps(feed{w.Env(), event.FeedCoreDumps}, dir, dir+"/pattern")
	peertest.Must(t, err)
	equal(t, "health without systemd-coredump", w.Health("").State, source.Absent)
	sourcetest.Start(t, s)

	core := dir + `/core.a\x2eb\x20c.1000.0123456789abcdef0123456789abcdef.42.1700000000000000.zst`
	put(t, dir+"/.#core.x.1.2.3.4.zst5f", "")
	peertest.Must(t, os.Rename(dir+"/.#core.x.1.2.3.4.zst5f", core))
	ev := w.Next()
	equal(t, "event", summary(t, ev, w.keys...), "process.coredump a.b c 42 1000 "+core)
	equal(t, "what everyone sees", summary(t, ev.Public(), "name", "pid", "uid", "core"), "process.coredump ")
}
