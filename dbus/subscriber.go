package dbus

import (
	"context"
	"errors"
	"io"
	"strconv"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/dbus/internal/seat"
	"acpid-ng/internal/event"
)

const (
	ourSignals = "type='signal',sender='" + busName + "',path='" + objectPath + "'"
	// subscriberPatience is how long a call may take before the subscriber starts over.
	subscriberPatience = 25 * time.Second
)

// switchProperties gives, for each property of a switch, the events that make it true and false.
var switchProperties = map[string]map[bool]event.Name{
	"LidClosed":  {true: event.LidClose, false: event.LidOpen},
	"Docked":     {true: event.DockAttach, false: event.DockDetach},
	"TabletMode": {true: event.TabletEnter, false: event.TabletLeave},
	"OnAC":       {true: event.ACOnline, false: event.ACOffline},
}

// A Subscription is what a user's daemon wants to be told of the system's. Subscribe
// makes the calls in order, from one goroutine.
type Subscription struct {
	// Seat says whether this user is the active one, before the events to which that applies.
	Seat func(ours bool)
	// Found says that the daemon is there, and gives the event that each switch and jack last had.
	// If it has refused Follow, as an older release does, there are only its Event signals and properties.
	Found func(switches []*event.Event, refused error)
	// Lost says that it is not there.
	Lost func(cause error)
	// Event takes the events that a user cannot read elsewhere, and those of sleeps.
	Event func(*event.Event)
	// Moved takes the new position of a switch. Its event follows, unless a rule drops it.
	Moved func(position event.Name)
}

// Subscribe follows the daemon on the system bus, through its restarts and those of the bus, until ctx ends.
func Subscribe(ctx context.Context, to Subscription) {
	address := link.System()
	link.Keep(ctx, address, func() {
		if err := (&subscriber{Subscription: to}).serve(ctx, address); ctx.Err() == nil {
			to.Lost(err)
		}
	})
}

// A subscriber is the state of one connection.
type subscriber struct {
	Subscription
	bus  *link.Conn
	seat *seat.Seat
	// daemon is its unique name, or empty while it is away.
	daemon string
	// getsLines is set if it has accepted Follow.
	getsLines bool
}

func (s *subscriber) serve(ctx context.Context, address link.Address) (err error) {
	opening, cancel := context.WithTimeout(ctx, subscriberPatience)
	defer cancel()
	// Such a connection takes no descriptors, which any user could otherwise send us.
	if s.bus, err = link.DialThrough(opening, address, func(socket io.ReadWriteCloser) io.ReadWriteCloser { return socket }); err != nil {
		return errors.Join(ErrNoBus, err)
	}
	defer s.bus.Close()
	defer context.AfterFunc(ctx, s.bus.Close)()
	signals := make(chan *godbus.Signal, 1)
	s.bus.Signal(signals)
	if s.seat, err = seat.Follow(opening, s.bus); err != nil {
		return err
	}
	s.Seat(s.seat.Ours)
	if err := s.bus.Ask(opening, "AddMatch", ourSignals).Err; err != nil {
		return err
	}
	daemon, err := s.bus.Follow(opening, busName)
	if err != nil {
		return err
	}
	for err = s.setDaemon(opening, daemon); err == nil; {
		signal, open := <-signals
		if !open {
			return link.ErrLost
		}
		err = s.handle(ctx, signal)
	}
	return err
}

func (s *subscriber) setDaemon(ctx context.Context, daemon string) error {
	if s.daemon = daemon; daemon == "" {
		s.Lost(ErrAway)
		return nil
	}
	object := s.bus.Object(daemon, objectPath)
	var positions []position
	var all map[string]godbus.Variant
	refused := object.CallWithContext(ctx, busName+".Follow", 0).Store(&positions)
	s.getsLines = refused == nil
	if err := object.CallWithContext(ctx, link.Properties+".GetAll", 0, busName).Store(&all); err != nil {
		return err
	}
	switches := make([]*event.Event, len(positions))
	for i, p := range positions {
		switches[i] = event.New(event.Name(p.Name), p.Device, nil)
	}
	s.Found(switches, refused)
	s.takeProperties(all)
	return nil
}

func (s *subscriber) takeProperties(values map[string]godbus.Variant) {
	for name, positions := range switchProperties {
		if value, told := values[name].Value().(bool); told {
			s.Moved(positions[value])
		}
	}
}

// handle goes by each signal's sender, since one that is addressed to us passes every match rule.
func (s *subscriber) handle(ctx context.Context, signal *godbus.Signal) error {
	if signal.Sender == s.daemon {
		s.takeSignal(signal)
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, subscriberPatience)
	defer cancel()
	if name, owner, ok := link.OwnerChange(signal); ok && name == busName && owner != s.daemon {
		return s.setDaemon(ctx, owner)
	}
	wasOurs := s.seat.Ours
	err := s.seat.Handle(ctx, signal)
	if s.seat.Ours != wasOurs {
		s.Seat(s.seat.Ours)
	}
	return err
}

func (s *subscriber) takeSignal(signal *godbus.Signal) {
	var name string
	var sequence, microseconds uint64
	ev := &event.Event{}
	if changed, ok := link.PropertyChanges(signal); ok {
		s.takeProperties(changed)
	} else if signal.Name == busName+".Release" && godbus.Store(signal.Body, &name) == nil {
		s.Event(&event.Event{Name: event.Name(name), Stroke: event.Released})
	} else if godbus.Store(signal.Body, &name, &ev.Device, &ev.Line, &sequence, &microseconds, &ev.Fields) == nil {
		isLine := signal.Name == busName+".Line"
		if ev.Name = event.Name(name); isLine {
			// So that it counts as another device's report of the press that it follows.
			ev.Node = strconv.FormatUint(sequence, 10)
		}
		if ev.Fields[fieldRepeat] != "" {
			ev.Stroke = event.Repeated
			delete(ev.Fields, fieldRepeat)
		}
		if ev.Audience = s.audience(ev, isLine); ev.Audience != 0 {
			s.Event(ev)
		}
	}
}

// audience is 0 for what a user's daemon reads itself. Of the supplies it takes only
// acpid's lines, and those from Line if it can: an Event may have a typical line in place of a real one.
func (s *subscriber) audience(ev *event.Event, isLine bool) event.Audience {
	kind, _ := event.Lookup(ev.Name)
	switch class := ev.Name.Class(); {
	case ev.Name.OfSupplies() && (ev.Line == "" || isLine != s.getsLines):
		return 0
	case isLine && !ev.Name.OfSupplies():
		return event.ByLine
	case kind.Feed != event.NoFeed, ev.Name == event.ClockChange, class == event.DaemonSignal.Class(), class == event.MessageAPM.Class():
		return 0
	case ev.Line == "":
		return event.ByName
	default:
		return event.ByName | event.ByLine
	}
}
