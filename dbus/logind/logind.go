// Package logind holds logind's locks, hears of sleeps, and asks logind to
// suspend, to power off and who is logged in.
//
// It does not use go-systemd's login1 package, which has no Suspend, drops the
// error of PowerOff, subscribes to signals from any sender, and keeps its connection
// private, so that we could not follow logind through a restart.
package logind

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/systemd/fdstore"
)

const (
	service      = "org.freedesktop.login1"
	managerPath  = "/org/freedesktop/login1"
	managerIface = service + ".Manager"
	// locksName lets the bus policy keep users' signals off our connection.
	locksName = "org.acpid.Events1.Locks"
)

// A Manager is safe for concurrent use. It connects when first needed.
type Manager struct {
	log     *slog.Logger
	store   *fdstore.Store
	onSleep func(entering bool)
	// observer may be nil.
	observer SleepObserver
	address  link.Address
	// requested wakes Run when there is a lock or the subscription to get.
	requested chan struct{}
	// dialling is a mutex for connect. It is a channel so that a caller can give up waiting.
	dialling chan struct{}

	mu     sync.Mutex
	conn   *link.Conn
	wanted map[lockName]bool
	held   map[lockName]heldLock
	// watching is set once sleeps are of interest.
	watching bool
	// attempted is closed when Run has tried to get all that is wanted, and then set to nil.
	attempted chan struct{}
	// unreachable is set while Run waits for the bus to come back.
	unreachable bool

	// These belong to Run.
	sleeping      bool
	failureLogged bool
}

// New takes over the locks that the last process kept in store. Run calls
// onSleep before and after each sleep, once WatchSleep has been called.
func New(log *slog.Logger, store *fdstore.Store, onSleep func(entering bool)) *Manager {
	m := &Manager{
		log: log, store: store, onSleep: onSleep, address: link.System(),
		requested: make(chan struct{}, 1), dialling: make(chan struct{}, 1),
		wanted: map[lockName]bool{}, held: map[lockName]heldLock{},
	}
	for stored, file := range store.TakeAll(storedPrefix) {
		m.held[lockName(strings.TrimPrefix(stored, storedPrefix))] = heldLock{file: file}
	}
	return m
}

// Close gives up the connection and our own copies of the locks. Those in the
// descriptor store hold until systemd empties it.
func (m *Manager) Close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.conn != nil {
		m.conn.Close()
	}
	for _, lock := range m.held {
		_ = lock.file.Close()
	}
	clear(m.held)
}

// connect returns the connection, and makes one if need be.
func (m *Manager) connect(ctx context.Context) (*link.Conn, error) {
	select {
	case m.dialling <- struct{}{}:
		defer func() { <-m.dialling }()
	case <-ctx.Done():
		return nil, fmt.Errorf("the system bus does not answer: %w", ctx.Err())
	}
	if m.conn != nil && m.conn.Connected() {
		return m.conn, nil
	}
	conn, err := link.Dial(ctx, m.address)
	if err != nil {
		return nil, fmt.Errorf("cannot reach logind: %w", err)
	}
	if os.Geteuid() == 0 {
		// Everything works without the name, and a place in its queue is as good.
		conn.Ask(ctx, "RequestName", locksName, uint32(0))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.conn = conn
	return conn, nil
}

// call calls a method of one of logind's objects.
func (m *Manager) call(ctx context.Context, path godbus.ObjectPath, method string, args ...any) *godbus.Call {
	conn, err := m.connect(ctx)
	if err != nil {
		return &godbus.Call{Err: err}
	}
	return conn.Object(service, path).CallWithContext(ctx, method, 0, args...)
}
