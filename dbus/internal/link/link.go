// Package link connects to a message bus, and does so again when the bus
// comes back.
package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/task"
)

// Names of the bus itself, and of what it sends.
const (
	Driver           = "org.freedesktop.DBus"
	NameOwnerChanged = Driver + ".NameOwnerChanged"
	Properties       = Driver + ".Properties"
	AccessDenied     = Driver + ".Error.AccessDenied"
	NameHasNoOwner   = Driver + ".Error.NameHasNoOwner"
)

// An Address is a bus address as the D-Bus specification writes it.
type Address string

// System returns the address of the system bus.
func System() Address {
	return Address(cmp.Or(os.Getenv("DBUS_SYSTEM_BUS_ADDRESS"), "unix:path=/run/dbus/system_bus_socket"))
}

// Session returns the address of the user's bus. It never launches one.
func Session() Address {
	if address := os.Getenv("DBUS_SESSION_BUS_ADDRESS"); address != "" && !strings.HasPrefix(address, "autolaunch:") {
		return Address(address)
	}
	return Address("unix:path=" + godbus.EscapeBusAddressValue(filepath.Join(task.UserRuntimeDir(), "bus")))
}

// socket returns the address's first Unix socket; "@" starts an abstract one.
func (a Address) socket() (string, error) {
	for entry := range strings.SplitSeq(string(a), ";") {
		settings, isUnix := strings.CutPrefix(entry, "unix:")
		if !isUnix {
			continue
		}
		for setting := range strings.SplitSeq(settings, ",") {
			switch key, value, _ := strings.Cut(setting, "="); key {
			case "path":
				return godbus.UnescapeBusAddressValue(value)
			case "abstract":
				return godbus.UnescapeBusAddressValue("%40" + value)
			}
		}
	}
	return "", fmt.Errorf("the bus address %q names no Unix socket", a)
}

// A Conn is an authenticated connection with a unique name. Its signals arrive in order.
type Conn struct {
	*godbus.Conn
	socket *net.UnixConn
}

// Dial connects to a bus. The context bounds only the handshake.
func Dial(ctx context.Context, address Address) (*Conn, error) {
	return dial(ctx, address, func(socket *net.UnixConn) (*godbus.Conn, error) {
		return godbus.DialUnix(socket, godbus.WithSignalHandler(godbus.NewSequentialSignalHandler()))
	})
}

// DialThrough is Dial with a filter between the socket and the library. Such a
// connection carries no descriptors.
func DialThrough(ctx context.Context, address Address, filter func(io.ReadWriteCloser) io.ReadWriteCloser) (*Conn, error) {
	return dial(ctx, address, func(socket *net.UnixConn) (*godbus.Conn, error) {
		return godbus.NewConn(filter(socket), godbus.WithSignalHandler(godbus.NewSequentialSignalHandler()))
	})
}

func dial(ctx context.Context, address Address, wrap func(*net.UnixConn) (*godbus.Conn, error)) (*Conn, error) {
	path, err := address.socket()
	if err != nil {
		return nil, err
	}
	socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if err != nil {
		return nil, err
	}
	inner, err := wrap(socket)
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	conn := &Conn{inner, socket}
	stop := context.AfterFunc(ctx, conn.Close)
	err = conn.Auth([]godbus.Auth{godbus.AuthExternal(strconv.Itoa(os.Geteuid()))})
	if err == nil {
		err = conn.Hello()
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("the bus at %s did not greet us: %w", path, err)
	}
	return conn, nil
}

// Close never waits for the bus. The socket goes first, because the library
// would wait for a write that is stuck.
func (c *Conn) Close() {
	_ = c.socket.Close()
	_ = c.Conn.Close()
}

// Ask calls a method of the bus itself.
func (c *Conn) Ask(ctx context.Context, method string, args ...any) *godbus.Call {
	return c.BusObject().CallWithContext(ctx, Driver+"."+method, 0, args...)
}

// OwnerChanges is the match rule for a name's NameOwnerChanged signals.
func OwnerChanges(name string) string {
	return "type='signal',sender='" + Driver + "',member='NameOwnerChanged',arg0='" + name + "'"
}

// Follow subscribes to a name's changes of owner, and returns the present
// owner, which is empty if there is none.
func (c *Conn) Follow(ctx context.Context, name string) (owner string, err error) {
	if err := c.Ask(ctx, "AddMatch", OwnerChanges(name)).Err; err != nil {
		return "", err
	}
	if err := c.Ask(ctx, "GetNameOwner", name).Store(&owner); ErrorName(err) != NameHasNoOwner {
		return owner, err
	}
	return "", nil
}

// OwnerChange reads a NameOwnerChanged signal that truly comes from the bus.
func OwnerChange(signal *godbus.Signal) (name, owner string, ok bool) {
	var previous string
	ok = signal.Sender == Driver && signal.Name == NameOwnerChanged && godbus.Store(signal.Body, &name, &previous, &owner) == nil
	return name, owner, ok
}

// ErrorName returns the D-Bus name of an error, or "" if it has none.
func ErrorName(err error) string {
	named, _ := errors.AsType[godbus.Error](err)
	return named.Name
}

// PropertyChanges reads a PropertiesChanged signal, whoever has sent it.
func PropertyChanges(signal *godbus.Signal) (changed map[string]godbus.Variant, ok bool) {
	var iface string
	var invalidated []string
	ok = signal.Name == Properties+".PropertiesChanged" && godbus.Store(signal.Body, &iface, &changed, &invalidated) == nil
	return changed, ok
}
