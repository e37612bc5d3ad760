// Package seat follows whether this process's user is the active one on seat0.
package seat

import (
	"context"
	"os"
	"slices"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
)

const (
	logind   = "org.freedesktop.login1"
	seatPath = "/org/freedesktop/login1/seat/seat0"
	changes  = "type='signal',sender='" + logind + "',path='" + seatPath + "',member='PropertiesChanged'"
)

type properties map[string]godbus.Variant

// A Seat shares its connection with the events that it decides about. The bus gives all
// users these signals in one order, so no two of them take the same event for theirs.
type Seat struct {
	// Ours keeps its value while logind restarts. It is true on a machine that has no logind.
	Ours bool

	bus   *link.Conn
	owner string
}

// Follow reads the seat, and subscribes to its changes. The caller passes all signals to Handle.
func Follow(ctx context.Context, bus *link.Conn) (*Seat, error) {
	s := &Seat{bus: bus}
	if err := bus.Ask(ctx, "AddMatch", changes).Err; err != nil {
		return nil, err
	}
	owner, err := bus.Follow(ctx, logind)
	if err != nil {
		return nil, err
	}
	if owner != "" {
		return s, s.setOwner(ctx, owner)
	}
	var startable []string
	err = bus.Ask(ctx, "ListActivatableNames").Store(&startable)
	s.Ours = !slices.Contains(startable, logind)
	return s, err
}

// Handle ignores signals from any sender but logind and the bus itself.
func (s *Seat) Handle(ctx context.Context, signal *godbus.Signal) error {
	if name, owner, ok := link.OwnerChange(signal); ok && name == logind {
		return s.setOwner(ctx, owner)
	}
	if changed, ok := link.PropertyChanges(signal); ok && signal.Sender == s.owner && signal.Path == seatPath {
		if _, moved := changed["ActiveSession"]; moved {
			return s.judge(ctx, changed)
		}
	}
	return nil
}

func (s *Seat) setOwner(ctx context.Context, owner string) error {
	if s.owner = owner; owner == "" {
		return nil
	}
	seat, err := s.properties(ctx, seatPath, "Seat")
	if err != nil {
		return err
	}
	return s.judge(ctx, seat)
}

func (s *Seat) judge(ctx context.Context, seat properties) (err error) {
	var id string
	var uid uint32
	var path godbus.ObjectPath
	var session properties
	if pair, _ := seat["ActiveSession"].Value().([]any); godbus.Store(pair, &id, &path) == nil && id != "" {
		session, err = s.properties(ctx, path, "Session")
	}
	user, _ := session["User"].Value().([]any)
	s.Ours = godbus.Store(user, &uid, &path) == nil && int(uid) == os.Geteuid()
	return err
}

// properties returns none for a seat or a session that is not there.
func (s *Seat) properties(ctx context.Context, path godbus.ObjectPath, kind string) (all properties, err error) {
	err = s.bus.Object(s.owner, path).CallWithContext(ctx, link.Properties+".GetAll", 0, logind+"."+kind).Store(&all)
	if link.ErrorName(err) != "" {
		return nil, nil
	}
	return all, err
}
