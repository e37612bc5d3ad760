package sysfs

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/peertest"
)

func TestAttribute(t *testing.T) {
	folder, long := t.TempDir(), strings.Repeat("KEY=value\n", 256)
	for text, want := range map[string]string{"": "", "1\n": "1", "ab\x00cd\n": "ab", long: long[:len(long)-1]} {
		peertest.Must(t, os.WriteFile(folder+"/file", []byte(text), 0o644))
		if got := Attribute(folder, "file"); got != want {
			t.Errorf("%q reads as %q", text, got)
		}
	}
	if _, err := Read(folder, "missing", time.Minute); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func TestAStuckDeviceIsLeftAloneUntilItAnswers(t *testing.T) {
	folder := t.TempDir()
	peertest.Must(t, unix.Mkfifo(folder+"/stuck", 0o644))
	peertest.Must(t, os.WriteFile(folder+"/sound", []byte("1\n"), 0o644))
	for _, name := range []string{"stuck", "sound"} {
		if _, err := Read(folder, name, 10*time.Millisecond); !errors.Is(err, bounded.ErrNoAnswer) {
			t.Errorf("%s gives %v", name, err)
		}
	}
	peertest.Must(t, os.WriteFile(folder+"/stuck", []byte("late\n"), 0o644))
	peertest.Eventually(t, "an answer", func() bool { return Attribute(folder, "sound") == "1" })
}
