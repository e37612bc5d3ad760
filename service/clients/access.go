package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"strconv"

	"golang.org/x/sys/unix"
)

const (
	// UnsetMode gives a new socket defaultMode, and leaves an inherited one as it is.
	UnsetMode   = fs.ModeIrregular
	defaultMode = 0o666
	sameGroup   = -1
)

// Access is who may connect to a socket's file.
type Access struct {
	// Device and Inode tell the file from a later one at the same path.
	Device, Inode uint64
	Mode          fs.FileMode
	GID           int
}

// AccessOf reads a socket's access.
func AccessOf(path string) (Access, error) {
	var file unix.Stat_t
	if err := unix.Lstat(path, &file); err != nil {
		return Access{}, fmt.Errorf("cannot find the socket %q: %w", path, err)
	}
	if file.Mode&unix.S_IFMT != unix.S_IFSOCK {
		return Access{}, fmt.Errorf("%q is not a socket", path)
	}
	//nolint:unconvert // Dev has 32 bits on some machines.
	return Access{Device: uint64(file.Dev), Inode: file.Ino, Mode: fs.FileMode(file.Mode).Perm(), GID: int(file.Gid)}, nil
}

// SetsAccess reports whether the user has asked for a mode or a group.
func (opts Options) SetsAccess() bool { return opts.Mode != UnsetMode || opts.Group != "" }

func (opts Options) modeOr(fallback fs.FileMode) fs.FileMode {
	if opts.Mode == UnsetMode {
		return fallback
	}
	return opts.Mode
}

// SetAccess gives the socket at Path the mode and the group that were asked for, and
// otherwise those of base. It sets the one even if the other fails.
func SetAccess(opts Options, base Access) error {
	now, err := AccessOf(opts.Path)
	if err != nil {
		return err
	}
	mode := opts.modeOr(base.Mode)
	gid, err := lookupGroup(opts.Group)
	if err != nil || gid == sameGroup {
		gid = base.GID
	}
	// The unit's sandbox refuses even a chown that changes nothing.
	if gid != now.GID {
		err = errors.Join(err, setGroup(opts.Path, gid))
	}
	if mode != now.Mode {
		err = errors.Join(err, setMode(opts.Path, mode))
	}
	return err
}

func setGroup(path string, gid int) error {
	if err := os.Lchown(path, -1, gid); err != nil {
		return fmt.Errorf("cannot give the socket to group %d: %w", gid, err)
	}
	return nil
}

func setMode(path string, mode fs.FileMode) error {
	if err := os.Chmod(path, mode); err != nil {
		return fmt.Errorf("cannot set the socket's mode: %w", err)
	}
	return nil
}

func lookupGroup(name string) (int, error) {
	if name == "" {
		return sameGroup, nil
	}
	if group, err := user.LookupGroup(name); err == nil {
		name = group.Gid
	}
	gid, err := strconv.ParseUint(name, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("there is no group %q in /etc/group; give --socketgroup one that is, or a number", name)
	}
	return int(gid), nil
}
