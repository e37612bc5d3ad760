package logind

import (
	"context"
	"errors"
	"fmt"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
)

const sleepSignals = "type='signal',sender='" + service + "',path='" + managerPath +
	"',interface='" + managerIface + "',member='PrepareForSleep'"

var errNotRunning = errors.New("logind is not running")

// Run keeps the wanted locks and reports sleeps until ctx ends. Then it closes the manager.
func (m *Manager) Run(ctx context.Context) {
	defer m.Close()
	defer m.setUnreachable(true)
	select {
	case <-m.requested:
	case <-ctx.Done():
		return
	}
	link.Keep(ctx, m.address, func() {
		if err := m.serve(ctx); ctx.Err() == nil {
			m.logFailure(err)
		}
		m.setUnreachable(true)
	})
}

func (m *Manager) setUnreachable(unreachable bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.unreachable = unreachable; unreachable {
		m.endAttemptLocked()
	}
}

// logFailure logs the first failure since all was well. Machines without logind
// are common, so it warns only if a lock goes missing.
func (m *Manager) logFailure(err error) {
	if m.failureLogged {
		return
	}
	m.failureLogged = true
	if missing := m.missingLocks(); len(missing) > 0 {
		m.log.Warn("cannot take logind's locks for now", "locks", fmt.Sprint(missing), "error", err)
	} else {
		m.log.Debug("cannot hear from logind for now", "error", err)
	}
}

// A session is Run's state on one connection.
type session struct {
	*Manager
	bus *link.Conn
	// owner is logind's unique name, or empty while it is away.
	owner      string
	subscribed bool
	backoff    link.Backoff

	// These serve the observer.
	systemdOwner   string
	monitor        *kindMonitor
	monitorRefused bool
}

// serve returns when the connection cannot be had, or is lost.
func (m *Manager) serve(ctx context.Context) error {
	bus, err := m.connect(ctx)
	if err != nil {
		return err
	}
	defer bus.Close()
	defer context.AfterFunc(ctx, bus.Close)()
	m.setUnreachable(false)
	signals := make(chan *godbus.Signal, 1)
	bus.Signal(signals)
	owner, err := bus.Follow(ctx, service)
	if err != nil {
		return err
	}
	s := session{Manager: m, bus: bus}
	defer func() { s.monitor.close() }()
	s.setOwner(ctx, owner)
	for retry := s.reconcile(ctx); ; {
		select {
		case signal, open := <-signals:
			if !open {
				return link.ErrLost
			}
			if !s.handle(ctx, signal) {
				continue
			}
		case <-m.requested:
		case <-retry:
		case <-bus.Context().Done():
			return link.ErrLost
		}
		retry = s.reconcile(ctx)
	}
}

// handle reports whether the signal calls for another attempt: logind has come or
// gone, or has announced a sleep or its end. It ignores signals from other senders.
func (s *session) handle(ctx context.Context, signal *godbus.Signal) bool {
	if name, owner, ok := link.OwnerChange(signal); ok && name == service {
		s.setOwner(ctx, owner)
		return true
	} else if ok && name == systemd {
		s.systemdOwner = owner
	} else if s.systemdOwner != "" && signal.Sender == s.systemdOwner {
		s.handleJob(signal)
	}
	var entering bool
	if !s.subscribed || signal.Sender != s.owner || signal.Name != managerIface+".PrepareForSleep" || godbus.Store(signal.Body, &entering) != nil {
		return false
	}
	s.reportSleep(entering)
	return true
}

func (s *session) reportSleep(entering bool) {
	if s.sleeping = entering; entering && s.observer != nil {
		s.observer.Chosen(s.monitor.next())
	}
	s.onSleep(entering)
}

func (s *session) setOwner(ctx context.Context, owner string) {
	// A logind that comes just as we begin to follow its name is reported twice.
	if owner == s.owner {
		return
	}
	if s.owner = owner; owner == "" {
		return
	}
	s.markLocksStale()
	if !s.sleeping {
		return
	}
	// The end of the sleep may have passed while logind or the bus was away.
	var preparing bool
	if s.subscribe(ctx) == nil && s.property(ctx, managerPath, managerIface, "PreparingForSleep", &preparing) == nil && !preparing {
		s.reportSleep(false)
	}
}

func (s *session) subscribe(ctx context.Context) (err error) {
	s.ensureMonitor(ctx)
	if s.subscribed {
		return nil
	}
	if err = s.bus.Ask(ctx, "AddMatch", sleepSignals).Err; err == nil && s.observer != nil {
		err = s.followJobs(ctx)
	}
	s.subscribed = err == nil
	return err
}

// reconcile tries to get all that is wanted. It returns when to try again, or nil.
func (s *session) reconcile(ctx context.Context) <-chan time.Time {
	err := s.acquire(ctx)
	s.mu.Lock()
	// A request that came meanwhile needs another attempt.
	if len(s.requested) == 0 {
		s.endAttemptLocked()
	}
	s.mu.Unlock()

	if err == nil {
		s.failureLogged, s.backoff = false, link.Backoff{}
		return nil
	}
	name := link.ErrorName(err)
	if name != operationInProgress && ctx.Err() == nil {
		s.logFailure(err)
	}
	if s.owner == "" || name == link.AccessDenied || name == invalidArgs || name == needsAuthorization {
		return nil
	}
	return time.After(s.backoff.Next())
}

func (s *session) acquire(ctx context.Context) error {
	s.mu.Lock()
	watching := s.watching
	s.mu.Unlock()
	if watching {
		if err := s.subscribe(ctx); err != nil {
			return err
		}
	}
	if s.owner == "" {
		return errNotRunning
	}
	var failures []error
	for _, name := range s.missingLocks() {
		failures = append(failures, s.takeLock(ctx, s.bus, name))
	}
	return errors.Join(failures...)
}
