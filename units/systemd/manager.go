package systemd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/godbus/dbus/v5"
)

const (
	// redialFor outlasts a daemon-reexec on a slow machine.
	redialFor   = 30 * time.Second
	redialEvery = 50 * time.Millisecond
	// maxLosses is how often one call is repeated after losing its connection.
	maxLosses = 5
	// privateSocket is a manager's socket within its runtime folder.
	privateSocket = "/systemd/private"
)

// A manager is the system's or a user's service manager. It dials again when
// the connection is lost.
type manager struct {
	path  string
	owner uint32
	// current holds the link, or nil. It is also a lock that a context can give
	// up on: only the goroutine that has taken the value out may dial.
	current chan *link
}

func newManager(path string, owner uint32) *manager {
	m := &manager{path, owner, make(chan *link, 1)}
	m.current <- nil
	return m
}

func systemManager() *manager { return newManager("/run"+privateSocket, 0) }

func userManagerPath(uid uint32) string { return fmt.Sprintf("/run/user/%d", uid) + privateSocket }

// connect returns the live link, or else dials once.
func (m *manager) connect(ctx context.Context) (l *link, err error) {
	select {
	case l = <-m.current:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if l == nil || !l.Connected() {
		l, err = dial(ctx, m.path, m.owner)
	}
	m.current <- l
	return l, err
}

// await repeats connect for up to redialFor, as the manager may be re-executing.
func (m *manager) await(ctx context.Context) (*link, error) {
	for deadline := time.Now().Add(redialFor); ; {
		l, err := m.connect(ctx)
		if err == nil {
			return l, nil
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("cannot reach systemd: %w", err)
		}
		select {
		case <-time.After(redialEvery):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// call repeats an exchange on a new link until systemd has answered it. The
// exchange must be safe to repeat.
func call[T any](ctx context.Context, m *manager, exchange func(*link) (T, error)) (answer T, err error) {
	for losses := 0; ; losses++ {
		l, err := m.await(ctx)
		if err != nil {
			return answer, err
		}
		answer, err = exchange(l)
		_, unsendable := errors.AsType[dbus.FormatError](err)
		if err == nil || unsendable || refusal(err) != "" || ctx.Err() != nil || losses == maxLosses {
			return answer, err
		}
		l.Close()
	}
}

func (m *manager) close() {
	if l := <-m.current; l != nil {
		l.Close()
	}
	m.current <- nil
}

// Errors that systemd answers with.
const (
	unitExists = "org.freedesktop.systemd1.UnitExists"
	noSuchUnit = "org.freedesktop.systemd1.NoSuchUnit"
)

// refusal returns the name of the error that systemd answered, or "" if it gave
// no answer.
func refusal(err error) string {
	answer, _ := errors.AsType[dbus.Error](err)
	return answer.Name
}
