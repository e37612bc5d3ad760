package service

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/task"
	"acpid-ng/service/clients"
)

// UserSocket is where a user's daemon would have its socket. Its runtime folder is beside that.
func UserSocket() string { return filepath.Join(task.UserRuntimeDir(), "acpid.socket") }

// ListenerOnStdin reports whether the daemon was started as acpid's old units do.
func ListenerOnStdin() bool { return listenerPath(os.Stdin) != "" }

// listenerPath returns the address of a listening Unix socket, or else "".
func listenerPath(file *os.File) (path string) {
	raw, err := file.SyscallConn()
	if err != nil {
		return ""
	}
	_ = raw.Control(func(fd uintptr) {
		listening, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ACCEPTCONN)
		address, _ := unix.Getsockname(int(fd))
		if local, ok := address.(*unix.SockaddrUnix); ok && listening != 0 {
			path = local.Name
		}
	})
	return path
}

// listen opens the client socket, and returns where it is or would be.
func (d *daemon) listen() (path string, err error) {
	opts := d.Socket
	for _, file := range append(d.store.Activated(), os.Stdin) {
		if inherited := listenerPath(file); inherited != "" {
			opts.Inherited = file
			d.applyInheritedAccess(inherited)
			if !strings.HasPrefix(inherited, "@") {
				opts.Path = inherited
			}
			break
		}
	}
	if !d.NoSocket {
		d.hub, err = clients.Listen(opts, d.store, d.log)
	}
	return opts.Path, err
}

func (d *daemon) closeSocket() {
	if d.hub != nil {
		d.hub.Close()
	}
}
