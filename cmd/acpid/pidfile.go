package main

import (
	"fmt"
	"io/fs"
	"os"
	"strconv"
)

// A pidFile is a path, or empty for none.
type pidFile string

func pidLine() string { return strconv.Itoa(os.Getpid()) + "\n" }

func (p pidFile) write() error {
	if p == "" {
		return nil
	}
	// Removing it first keeps a planted link from being followed. A device, a
	// socket or a folder is no stale pid file, and stays.
	if info, err := os.Lstat(string(p)); err == nil && info.Mode().Type()&^fs.ModeSymlink == 0 {
		_ = os.Remove(string(p))
	}
	file, err := os.OpenFile(string(p), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err == nil {
		defer file.Close()
		if err = file.Chmod(0o644); err == nil {
			_, err = file.WriteString(pidLine())
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write the pid file: %w; name another with -p, or use -f", err)
	}
	return nil
}

// remove spares a file that another daemon wrote.
func (p pidFile) remove() {
	if info, err := os.Lstat(string(p)); err != nil || !info.Mode().IsRegular() {
		return
	}
	if text, _ := os.ReadFile(string(p)); string(text) == pidLine() {
		_ = os.Remove(string(p))
	}
}
