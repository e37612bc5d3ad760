package sessions

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/source"
)

const (
	service      = "org.freedesktop.login1"
	managerPath  = "/org/freedesktop/login1"
	seatPath     = managerPath + "/seat/seat0"
	managerIface = service + ".Manager"
	seatIface    = service + ".Seat"
	sessionIface = service + ".Session"

	logindSignals = "type='signal',sender='" + service + "',path_namespace='" + managerPath + "'"
	unknownObject = link.Driver + ".Error.UnknownObject"

	// A call that outlasts its limit ends the connection, and requests to lock may be
	// lost with that. So the limit is short only while rules wait for the first reading.
	firstCallLimit = 5 * time.Second
	callLimit      = 25 * time.Second
)

var errNoBus = errors.New("the system bus cannot be reached")

// A connection is the feed's state on one connection to the bus.
type connection struct {
	*feed
	bus *link.Conn
	// owner is logind's unique name, or empty while it is away. Calls go to it, so
	// that they never start logind.
	owner string
}

func (f *feed) limited(ctx context.Context) (context.Context, context.CancelFunc) {
	if f.state == nil {
		return context.WithTimeout(ctx, firstCallLimit)
	}
	return context.WithTimeout(ctx, callLimit)
}

// serve returns when the connection cannot be had or is lost, or a call fails.
func (f *feed) serve(ctx context.Context) error {
	opening, cancel := f.limited(ctx)
	defer cancel()
	bus, err := link.Dial(opening, f.address)
	if err != nil {
		return fmt.Errorf("%w: %w", errNoBus, err)
	}
	defer bus.Close()
	defer context.AfterFunc(ctx, bus.Close)()
	c := connection{feed: f, bus: bus}
	signals := make(chan *godbus.Signal, 1)
	bus.Signal(signals)
	owner, err := c.subscribe(opening)
	if err != nil {
		return err
	}
	saved, stopWatching := f.watchSaves(ctx)
	defer stopWatching()
	for err = c.setOwner(ctx, owner); err == nil; {
		f.publish()
		select {
		case signal, open := <-signals:
			if !open {
				return link.ErrLost
			}
			err = c.handle(ctx, signal)
		case id := <-saved:
			err = c.checkEnded(ctx, id)
		case <-bus.Context().Done():
			return link.ErrLost
		}
	}
	return err
}

func (c *connection) subscribe(ctx context.Context) (owner string, err error) {
	if os.Geteuid() == 0 {
		// Everything works without the name.
		c.bus.Ask(ctx, "RequestName", c.busName, uint32(0))
	}
	if err := c.bus.Ask(ctx, "AddMatch", logindSignals).Err; err != nil {
		return "", err
	}
	return c.bus.Follow(ctx, service)
}

func (c *connection) setOwner(ctx context.Context, owner string) error {
	if c.owner = owner; owner == "" {
		c.report(source.Absent, "logind is not running")
		return nil
	}
	if err := c.readAll(ctx); err != nil {
		return err
	}
	c.report(source.OK, "")
	return nil
}

// handle ignores signals from any sender but logind and the bus itself.
func (c *connection) handle(ctx context.Context, signal *godbus.Signal) error {
	if name, owner, ok := link.OwnerChange(signal); ok && name == service && owner != c.owner {
		return c.setOwner(ctx, owner)
	}
	if c.owner == "" || signal.Sender != c.owner {
		return nil
	}
	var id string
	var path godbus.ObjectPath
	switch s := c.sessions[signal.Path]; signal.Name {
	case managerIface + ".SessionNew":
		if godbus.Store(signal.Body, &id, &path) == nil && c.sessions[path] == nil {
			return c.readNew(ctx, path)
		}
	case managerIface + ".SessionRemoved":
		if godbus.Store(signal.Body, &id, &path) == nil {
			c.remove(path)
		}
	case sessionIface + ".Lock":
		if s != nil {
			s.requestLock(time.Now())
		}
	case sessionIface + ".Unlock":
		if s != nil {
			s.requestUnlock()
		}
	case link.Properties + ".PropertiesChanged":
		changed, _ := link.PropertyChanges(signal)
		if s != nil {
			s.update(changed)
		} else if active, present := activeSession(changed); present && signal.Path == seatPath {
			c.active = active
		}
	}
	return nil
}

func activeSession(seat properties) (path godbus.ObjectPath, present bool) {
	var id string
	pair, _ := property[[]any](seat, "ActiveSession")
	present = godbus.Store(pair, &id, &path) == nil
	return path, present
}

func (c *connection) readNew(ctx context.Context, path godbus.ObjectPath) error {
	p, err := c.properties(ctx, path, sessionIface)
	if p != nil {
		c.add(path, p)
	}
	return err
}

func (c *connection) readAll(ctx context.Context) error {
	var list []struct {
		ID         string
		UID        uint32
		User, Seat string
		Path       godbus.ObjectPath
	}
	if err := c.call(ctx, managerPath, managerIface+".ListSessions").Store(&list); err != nil {
		return err
	}
	found := map[godbus.ObjectPath]properties{}
	for _, listed := range list {
		p, err := c.properties(ctx, listed.Path, sessionIface)
		if err != nil {
			return err
		}
		if p != nil {
			found[listed.Path] = p
		}
	}
	seat, err := c.properties(ctx, seatPath, seatIface)
	if err != nil {
		return err
	}
	active, _ := activeSession(seat)
	c.replace(found, active)
	return nil
}

// checkEnded asks whether the session with this id, or any if id is empty, is closing.
// It leaves the hints to the signals, which may still be on their way.
func (c *connection) checkEnded(ctx context.Context, id string) error {
	for path, s := range c.sessions {
		if c.owner == "" || s.ended || id != "" && id != s.id {
			continue
		}
		p, err := c.properties(ctx, path, sessionIface)
		if err != nil {
			return err
		}
		s.update(properties{"State": p["State"]})
	}
	return nil
}

// properties returns nil, and no error, for an object that is gone.
func (c *connection) properties(ctx context.Context, path godbus.ObjectPath, iface string) (p properties, err error) {
	if err = c.call(ctx, path, link.Properties+".GetAll", iface).Store(&p); link.ErrorName(err) == unknownObject {
		return nil, nil
	}
	return p, err
}

func (c *connection) call(ctx context.Context, path godbus.ObjectPath, method string, args ...any) *godbus.Call {
	ctx, cancel := c.limited(ctx)
	defer cancel()
	return c.bus.Object(c.owner, path).CallWithContext(ctx, method, 0, args...)
}
