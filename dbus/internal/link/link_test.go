package link

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"acpid-ng/internal/peertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestSocket(t *testing.T) {
	for address, want := range map[Address]string{
		"unix:path=/run/bus":               "/run/bus",
		"unix:guid=1,path=/a%20b":          "/a b",
		"tcp:port=1;unix:abstract=/x,guid": "@/x",
		"tcp:path=/x":                      "",
		"":                                 "",
	} {
		if got, err := address.socket(); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", address, got, err, want)
		}
	}
}

func FuzzSocket(f *testing.F) {
	f.Add("unix:path=/a%20b,guid=1;unix:abstract=%")
	f.Fuzz(func(t *testing.T, address string) {
		if path, err := Address(address).socket(); err == nil && len(path) >= len(address) {
			t.Errorf("%q names %q", address, path)
		}
	})
}

func TestSessionIsNeverLaunched(t *testing.T) {
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", "autolaunch:")
	t.Setenv("XDG_RUNTIME_DIR", "/a,b")
	if got, _ := Session().socket(); got != "/a,b/bus" {
		t.Errorf("got %q", got)
	}
}

func TestMissingSocketIsAwaitedWithoutATimer(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run/dbus/socket")
	ctx, cancel := context.WithTimeout(t.Context(), peertest.Patience)
	defer cancel()
	came := make(chan bool)
	go func() { came <- awaitSocket(ctx, path, 0) }()
	peertest.Eventually(t, "the watch", func() bool {
		open, _ := filepath.Glob("/proc/self/fdinfo/*")
		for _, fd := range open {
			if info, _ := os.ReadFile(fd); strings.Contains(string(info), "inotify wd:") {
				return true
			}
		}
		return false
	})
	peertest.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	peertest.Must(t, os.WriteFile(path, nil, 0o600))
	if !<-came {
		t.Error("the socket was not noticed")
	}
	if awaitSocket(ctx, path, 0) {
		t.Error("an old socket passed for a new one")
	}
}
