// Package rundir is the daemon's runtime folder: what it leaves for the next
// daemon, for the sleep unit, and for actions.
package rundir

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	name = "acpid-ng"
	// System is the folder of the instance that the shipped units know.
	System = "/run/" + name
)

// Beside returns the runtime folder of the daemon that serves a socket.
func Beside(socket string) string {
	if dir := os.Getenv("RUNTIME_DIRECTORY"); filepath.Base(dir) == name {
		return dir
	}
	parent := filepath.Dir(socket)
	if resolved, err := filepath.EvalSymlinks(parent); err == nil {
		parent = resolved
	}
	if base := filepath.Base(socket); base != "acpid.socket" {
		return filepath.Join(parent, base+".d")
	}
	return filepath.Join(parent, name)
}

// A Dir is a folder that this process has to itself.
type Dir struct {
	Path string
	// lock is nil for a temporary folder.
	lock *os.File
	log  *slog.Logger
}

// Open takes the folder at path. If it cannot be made, is another user's or
// another daemon's, a temporary folder stands in, and nothing is remembered.
func Open(path string, log *slog.Logger) (*Dir, error) {
	if lock, err := claim(path); err == nil {
		return &Dir{Path: path, lock: lock, log: log}, nil
	}
	temporary, err := os.MkdirTemp("", name+"-")
	if err != nil {
		return nil, fmt.Errorf("cannot use %s, nor make a temporary folder: %w", path, err)
	}
	return &Dir{Path: temporary, log: log}, nil
}

func claim(path string) (*os.File, error) {
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	info, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); !ok || int(stat.Uid) != os.Geteuid() || !info.IsDir() || info.Mode()&0o022 != 0 {
		return nil, fs.ErrPermission
	}
	// The folder itself may be readable, and so lockable, by any user.
	lock, err := os.OpenFile(filepath.Join(path, "lock"), os.O_RDONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = lock.Close()
		return nil, err
	}
	return lock, nil
}

// Close gives the folder up.
func (d *Dir) Close() {
	if d.lock == nil {
		_ = os.RemoveAll(d.Path)
	} else {
		_ = d.lock.Close()
	}
}

// Mark creates or removes an empty file.
func (d *Dir) Mark(file string, present bool) error {
	path := filepath.Join(d.Path, file)
	if present {
		return os.WriteFile(path, nil, 0o600)
	}
	return os.RemoveAll(path)
}

// ChangedWithin reports whether a file has come or gone in that time.
func (d *Dir) ChangedWithin(limit time.Duration) bool {
	info, err := os.Stat(d.Path)
	return err == nil && time.Since(info.ModTime()).Abs() < limit
}

// BootID tells this boot's files from an earlier one's: the folder may be on a disk.
func BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id)
}

// FirstOfBoot reports true once in each boot. A soft-reboot keeps the boot id, and
// counts because acpid-soft-reboot.service removes the folder.
func (d *Dir) FirstOfBoot() (bool, error) {
	boot := BootID()
	path := filepath.Join(d.Path, "boot")
	if last, err := os.ReadFile(path); err == nil && string(last) == boot {
		return false, nil
	}
	return true, os.WriteFile(path, []byte(boot), 0o600)
}

// Save replaces a file by a struct's JSON, whole or not at all.
func Save[T any](d *Dir, file string, value T) error {
	data, err := encodeLine(value)
	if err != nil {
		return err
	}
	path := filepath.Join(d.Path, file)
	if err := os.WriteFile(path+".new", data, 0o600); err != nil {
		// A part would keep the room that the other files need.
		_ = os.Remove(path + ".new")
		return err
	}
	return os.Rename(path+".new", path)
}

// Read returns what Save wrote, or nil if the file is missing or damaged. It logs the latter.
func Read[T any](d *Dir, file string) (value *T) {
	path := filepath.Join(d.Path, file)
	data, err := os.ReadFile(path)
	if err == nil {
		value, err = decodeLine[T](data, hasChecksums(data))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.log.Warn("a file is damaged, and what it kept is lost", "file", path, "error", err)
	}
	return value
}

// Links returns a subfolder in which each of names leads to target.
func (d *Dir) Links(folder, target string, names []string) (string, error) {
	dir := filepath.Join(d.Path, folder)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	for _, link := range names {
		path := filepath.Join(dir, link)
		if current, _ := os.Readlink(path); current == target {
			continue
		}
		_ = os.Remove(path)
		if err := os.Symlink(target, path); err != nil {
			return "", err
		}
	}
	return dir, nil
}
