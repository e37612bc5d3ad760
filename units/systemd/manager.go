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
)

// A manager is the system's or a user's service manager, however often the
// connection to it is lost.
type manager struct {
	path  string
	owner uint32
	// current holds the link, or nil. Whoever has taken it out may dial.
	current chan *link
}

func newManager(path string, owner uint32) *manager {
	m := &manager{path, owner, make(chan *link, 1)}
	m.current <- nil
	return m
}

func userManagerPath(uid uint32) string { return fmt.Sprintf("/run/user/%d/systemd/private", uid) }

// connect tries once to have a live link.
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

// await is connect for a manager that may be re-executing.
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

// call runs an exchange that is safe to repeat, until systemd has answered it.
func (m *manager) call(ctx context.Context, exchange func(*link) error) error {
	for losses := 0; ; losses++ {
		l, err := m.await(ctx)
		if err != nil {
			return err
		}
		if err = exchange(l); err == nil || refusal(err) != "" || ctx.Err() != nil || losses == maxLosses {
			return err
		}
		if _, unsendable := errors.AsType[dbus.FormatError](err); unsendable {
			return err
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
