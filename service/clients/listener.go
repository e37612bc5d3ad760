package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/systemd/fdstore"
)

const (
	listenerPrefix = "listener-"
	maxPath        = len(unix.RawSockaddrUnix{}.Path) - 1
	listenBacklog  = 1024
)

// openListener returns a non-blocking listener: inherited, stored or new.
func openListener(opts Options, store *fdstore.Store) (int, error) {
	if opts.Inherited != nil {
		return adopt(opts.Inherited)
	}
	if opts.Path == "" || len(opts.Path) > maxPath {
		return 0, fmt.Errorf("the socket path %q has %d bytes; give --socketfile one of 1 to %d", opts.Path, len(opts.Path), maxPath)
	}
	gid, err := lookupGroup(opts.Group)
	if err != nil {
		return 0, err
	}
	fd, stored := takeStored(opts.Path, store)
	if !stored {
		if fd, err = create(opts.Path); err != nil {
			return 0, err
		}
	}
	if gid != sameGroup {
		err = setGroup(opts.Path, gid)
	}
	if err == nil {
		err = setMode(opts.Path, opts.modeOr(defaultMode))
	}
	if err != nil {
		_ = unix.Close(fd)
		return 0, err
	}
	if !stored {
		store.Keep(listenerName(opts.Path), descriptor(fd))
	}
	return fd, nil
}

func adopt(file *os.File) (int, error) {
	fd, err := rawfd.Duplicate(file)
	if err != nil {
		return 0, fmt.Errorf("cannot take over the inherited socket: %w", err)
	}
	option := func(name int) int {
		value, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, name)
		return value
	}
	if option(unix.SO_ACCEPTCONN) != 1 || option(unix.SO_DOMAIN) != unix.AF_UNIX || unix.SetNonblock(fd, true) != nil {
		_ = unix.Close(fd)
		return 0, errors.New("the inherited socket is not a listening Unix socket; give its unit ListenStream=PATH and Accept=no")
	}
	return fd, nil
}

// listenerName holds the socket file's device and inode, so that a stored listener
// is not taken back once its file has been removed or replaced.
func listenerName(path string) string {
	var file unix.Stat_t
	if unix.Lstat(path, &file) != nil {
		return ""
	}
	return fmt.Sprintf("%s%d-%d", listenerPrefix, file.Dev, file.Ino)
}

func takeStored(path string, store *fdstore.Store) (fd int, found bool) {
	for name, file := range store.TakeAll(listenerPrefix) {
		if name == listenerName(path) {
			var err error
			fd, err = adopt(file)
			found = err == nil
		} else {
			store.Drop(name)
		}
		_ = file.Close()
	}
	return fd, found
}

func newSocket() (int, error) {
	return unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
}

// fileAddress keeps a path that starts with @ from naming an abstract socket.
func fileAddress(path string) *unix.SockaddrUnix {
	if strings.HasPrefix(path, "@") {
		path = "./" + path
	}
	return &unix.SockaddrUnix{Name: path}
}

func create(path string) (int, error) {
	if err := removeStale(path); err != nil {
		return 0, err
	}
	fd, err := newSocket()
	if err != nil {
		return 0, fmt.Errorf("cannot create the socket %q: %w", path, err)
	}
	if err = unix.Bind(fd, fileAddress(path)); err == nil {
		err = unix.Listen(fd, listenBacklog)
	}
	if err != nil {
		_ = unix.Close(fd)
		return 0, fmt.Errorf("cannot create the socket %q: %w; choose another with --socketfile, or none with --nosocket", path, err)
	}
	return fd, nil
}

// removeStale removes a socket that nobody listens on, and refuses anything else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil // If there is more to it than a missing file, bind will say so.
	}
	if info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%q exists and is not a socket; move it away, or choose another path with --socketfile", path)
	}
	probe, err := newSocket()
	if err == nil {
		err = unix.Connect(probe, fileAddress(path))
		_ = unix.Close(probe)
	}
	if err == nil || errors.Is(err, unix.EAGAIN) {
		return fmt.Errorf("another daemon is listening on %q; stop it first (systemctl stop acpid.socket acpid.service), or choose another path with --socketfile", path)
	}
	if errors.Is(err, unix.ECONNREFUSED) {
		err = unix.Unlink(path)
	}
	if err != nil {
		return fmt.Errorf("cannot replace the socket %q: %w; choose another path with --socketfile", path, err)
	}
	return nil
}
