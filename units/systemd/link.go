package systemd

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/systemd/busfilter"
)

const (
	handshakeTimeout = 10 * time.Second
	firstPingWait    = 5 * time.Millisecond

	managerName                 = "org.freedesktop.systemd1"
	managerPath dbus.ObjectPath = "/org/freedesktop/systemd1"
)

// A link is one connection to a manager's private socket, which needs no bus.
// go-systemd makes its calls, but does not dial it: that library knows only the
// system's socket, opens it twice, and cannot check its owner or filter signals.
type link struct {
	*sd.Conn
	// bus is the same connection, for the calls that go-systemd lacks.
	bus    *dbus.Conn
	socket *managerSocket
	lost   <-chan struct{}
	jobs   *jobSignals
}

func dial(ctx context.Context, path string, owner uint32) (*link, error) {
	raw, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()

	jobs := &jobSignals{watchers: map[chan jobEnd]string{}}
	socket := &managerSocket{UnixConn: raw}
	conn, err := dbus.NewConn(busfilter.New(socket, dropUnusedSignals), dbus.WithSignalHandler(jobs))
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	if err = checkOwner(raw, owner); err == nil {
		err = conn.Auth([]dbus.Auth{dbus.AuthExternal(strconv.Itoa(os.Geteuid()))})
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	awaitFirstReply(conn)
	// One connection serves for calls and signals, which keeps them in order.
	manager, err := sd.NewConnection(func() (*dbus.Conn, error) { return conn, nil })
	if err != nil {
		return nil, err
	}
	if !conn.Connected() {
		return nil, fmt.Errorf("%s: the service manager hung up", path)
	}
	return &link{manager, conn, socket, conn.Context().Done(), jobs}, nil
}

// startWithInput starts a transient unit whose standard input is fd.
func (l *link) startWithInput(ctx context.Context, name string, properties []sd.Property, fd int) error {
	input := setting(inputProperty, dbus.UnixFDIndex(0))
	body := []any{name, "fail", append([]sd.Property{input}, properties...), []sd.PropertyCollection{}}
	message := &dbus.Message{Type: dbus.TypeMethodCall, Body: body, Headers: map[dbus.HeaderField]dbus.Variant{
		dbus.FieldPath:      dbus.MakeVariant(managerPath),
		dbus.FieldInterface: dbus.MakeVariant(managerName + ".Manager"),
		dbus.FieldMember:    dbus.MakeVariant("StartTransientUnit"),
		dbus.FieldSignature: dbus.MakeVariant(dbus.SignatureOf(body...)),
		dbus.FieldUnixFDs:   dbus.MakeVariant(uint32(1)),
	}}
	answered := make(chan *dbus.Call, 1)
	l.socket.attach(fd, func() { l.bus.SendWithContext(ctx, message, answered) })
	return (<-answered).Err
}

// checkOwner makes sure who serves the socket, as a user could replace the path
// of their manager with a link to another's.
func checkOwner(socket *net.UnixConn, owner uint32) error {
	return rawfd.Use(socket, func(fd int) error {
		peer, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
		if err == nil && peer.Uid != owner {
			return fmt.Errorf("the socket is served by uid %d, not %d", peer.Uid, owner)
		}
		return err
	})
}

// awaitFirstReply pings until it is answered. If systemd reads a message together
// with the end of authentication, it handles that only when another arrives.
func awaitFirstReply(conn *dbus.Conn) {
	manager := conn.Object(managerName, managerPath)
	for wait := firstPingWait; ; wait *= 2 {
		call := manager.Go("org.freedesktop.DBus.Peer.Ping", 0, make(chan *dbus.Call, 1))
		select {
		case <-call.Done:
			return
		case <-time.After(wait):
		}
	}
}

// A jobEnd is a JobRemoved signal.
type jobEnd struct {
	id     int
	result string
}

// jobSignals routes JobRemoved by unit name. We do not use go-systemd's job
// channels: it holds one lock across every start that has one, so all starts
// would wait for each other, and it tells them nothing when the connection drops.
type jobSignals struct {
	mu       sync.Mutex
	watchers map[chan jobEnd]string
}

// watch returns a channel for the ends of a unit's jobs. A start displaces one
// job at most, so its buffer never fills before the wanted end arrives.
func (j *jobSignals) watch(unit string) chan jobEnd {
	ends := make(chan jobEnd, 8)
	j.mu.Lock()
	defer j.mu.Unlock()
	j.watchers[ends] = unit
	return ends
}

func (j *jobSignals) unwatch(ends chan jobEnd) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.watchers, ends)
}

func (j *jobSignals) DeliverSignal(_, _ string, signal *dbus.Signal) {
	var id uint32
	var path dbus.ObjectPath
	var unit, result string
	if dbus.Store(signal.Body, &id, &path, &unit, &result) != nil {
		return
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	for ends, watched := range j.watchers {
		if watched == unit {
			select {
			case ends <- jobEnd{int(id), result}:
			default:
			}
		}
	}
}

// AddSignal closes go-systemd's channel, which ends the goroutine that reads it.
func (j *jobSignals) AddSignal(ch chan<- *dbus.Signal) { close(ch) }
func (j *jobSignals) RemoveSignal(chan<- *dbus.Signal) {}

// maxMessage limits what a user's manager can make us allocate.
const maxMessage = 4 << 20

// dropUnusedSignals is the filter for a manager's private socket. systemd sends there
// every change of every unit, and decoding those would cost more than all else that
// the daemon does.
func dropUnusedSignals(msg *busfilter.Message) (pass bool, err error) {
	if msg.Size > maxMessage {
		return false, errors.New("the service manager sent an oversized message")
	}
	return msg.Type != dbus.TypeSignal || string(msg.Field(dbus.FieldMember)) == "JobRemoved", nil
}
