package dbus

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
	"acpid-ng/internal/source"
)

// A Daemon answers the bus's methods. They are called from many goroutines,
// and must return when their context ends.
type Daemon interface {
	Status(ctx context.Context, privileged bool) (report.Status, error)
	Rules(ctx context.Context, privileged bool) ([]report.Rule, error)
	History(ctx context.Context, privileged bool) ([]report.Record, error)
	Reload(ctx context.Context) (report.Reload, error)
	Inject(ctx context.Context, text string, fields event.Fields) (uint64, error)
	Deliver(ctx context.Context, address, text string) (int, error)
	Sleep(ctx context.Context, task, kind string) error
	AskSleep(ctx context.Context) (allowed bool, reason string, err error)
	// Files compares the loaded rules with their files.
	Files(ctx context.Context, privileged bool) (report.Files, error)
	// Switches returns the event that each switch and jack last had.
	Switches(ctx context.Context) ([]*event.Event, error)
	// These three hear from acpictl power. A caller is known by its unique name.
	PlanSleep(ctx context.Context, plan report.SleepPlan) (answersRequest bool, err error)
	PrepareSleep(ctx context.Context, caller string) error
	EndSleep(ctx context.Context, caller string) (veto string, err error)
	// WatchDevices is told, in order, whether any watcher wants device events.
	WatchDevices(on bool)
}

// A Server offers the daemon on a bus. Only Run and AwaitFirstAttempt block.
type Server struct {
	// OfUser marks the daemon as a user's own. Set it before Run.
	OfUser bool

	bus    Bus
	daemon Daemon
	log    *slog.Logger

	outbox     *outbox
	recipients atomic.Pointer[recipients]
	followers  atomic.Pointer[[]string]
	health     atomic.Pointer[source.Health]
	// devicesWatched is what WatchDevices was last told.
	devicesWatched bool

	firstAttempt sync.Once
	attempted    chan struct{}
	firstErr     error
}

// NewServer returns a server that connects once it is run. Events published
// before then wait for the first attempt.
func NewServer(bus Bus, daemon Daemon, log *slog.Logger) *Server {
	s := &Server{bus: bus, daemon: daemon, log: log, outbox: newOutbox(), attempted: make(chan struct{})}
	s.setWatchers(nil)
	s.setFollowers(nil)
	s.setHealth(source.Absent, "waiting for the bus")
	if bus == None {
		s.setHealth(source.Absent, "turned off by --bus=none")
		s.outbox.setOpen(false)
		s.endFirstAttempt(nil)
	}
	return s
}

// Run serves until ctx ends, and then takes a moment to send what is queued.
func (s *Server) Run(ctx context.Context) {
	if s.bus == None {
		<-ctx.Done()
		return
	}
	address := s.bus.address()
	link.Keep(ctx, address, func() {
		switch err := serveConnection(ctx, s, address); {
		case ctx.Err() != nil:
		case errors.Is(err, errIgnored):
			// The outbox stays open, so that the next connection sends what is queued.
			s.log.Warn("joining the bus anew; some signals are lost", "error", err)
		default:
			s.offline(err)
		}
	})
	s.endFirstAttempt(ctx.Err())
}

// AwaitFirstAttempt returns nil when the name is owned or no bus is wanted,
// and otherwise why the first try failed.
func (s *Server) AwaitFirstAttempt(ctx context.Context) error {
	select {
	case <-s.attempted:
		return s.firstErr
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Publish queues an event's signal. Without a bus it does nothing.
func (s *Server) Publish(ev *event.Event) { s.outbox.addEvent(item{event: ev}) }

// SetState sets the properties, and queues a signal for those that changed.
func (s *Server) SetState(state machine.State) { s.outbox.setState(state) }

// Watched reports whether Announce has anybody to tell.
func (s *Server) Watched() bool {
	to := s.recipients.Load()
	return len(to.public)+len(to.full) > 0
}

// Announce queues an Activity signal: full for privileged watchers, public for the
// others. What they point to is read later, and must not change.
// If only public is empty, as for a private key, the others get no signal.
func (s *Server) Announce(public, full report.Activity) {
	if s.Watched() {
		s.outbox.addActivity(&activity{public, full})
	}
}

// Dropped counts the signals that found no room in a queue.
func (s *Server) Dropped() uint64 { return s.outbox.dropped.Load() }

// Health tells whether the daemon can be reached on the bus.
func (s *Server) Health() source.Health { return *s.health.Load() }

func (s *Server) setHealth(state source.Condition, detail string) {
	s.health.Store(&source.Health{Source: "bus", State: state, Detail: detail})
}

func (s *Server) endFirstAttempt(err error) (wasFirst bool) {
	s.firstAttempt.Do(func() {
		s.firstErr, wasFirst = err, true
		close(s.attempted)
	})
	return wasFirst
}

func (s *Server) online() {
	s.outbox.setOpen(true)
	s.setHealth(source.OK, busName)
	if !s.endFirstAttempt(nil) {
		s.log.Info("now on the bus", "name", busName)
	}
}

// offline records that the bus is gone, and logs once for each outage.
func (s *Server) offline(cause error) {
	wasOnline := s.Health().State == source.OK
	state, level := source.Failed, slog.LevelWarn
	if s.bus == Auto && !wasOnline {
		state, level = source.Absent, slog.LevelInfo
	}
	s.outbox.setOpen(false)
	s.setHealth(state, cause.Error())
	if s.endFirstAttempt(cause) || wasOnline {
		s.log.Log(context.Background(), level, "carrying on without the bus", "error", cause)
	}
}
