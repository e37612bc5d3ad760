package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"acpid-ng/internal/peertest"
)

func TestPIDFileSparesSpecialFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	peertest.Must(t, syscall.Mkfifo(path, 0o600))
	if pidFile(path).write() == nil {
		t.Error("a FIFO was taken for a pid file")
	}
	pidFile(path).remove()
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		t.Errorf("the FIFO is gone: %v", err)
	}
}
