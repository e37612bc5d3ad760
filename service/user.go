package service

import (
	"context"
	"os"
	"os/user"
	"slices"
	"strconv"
	"sync"
	"time"

	"acpid-ng/dbus"
	"acpid-ng/internal/event"
	"acpid-ng/internal/loop"
	"acpid-ng/internal/source"
	"acpid-ng/internal/text/spelling"
)

const (
	systemSource = "system daemon"
	seatSource   = "seat"

	systemAwayWarning = "THE SYSTEM DAEMON IS AWAY, so no key, button, lid or jack will be noticed; see systemctl status acpid"

	// restartPatience is how long logind's keys stay taken for a system daemon that may be
	// restarting. Giving the lid back at once would put a closed laptop to sleep at each upgrade.
	restartPatience = 10 * time.Second
	// kindPatience is how long sleep.prepare waits for the system daemon to name the sleep.
	kindPatience = time.Second
)

// A systemLink is a user's daemon's source for all that needs privilege.
type systemLink struct {
	*daemon
	// named has a value from the system daemon's sleep.prepare until its end.
	named chan struct{}

	// These belong to the loop. tried is set once the daemon has been found or missed,
	// and hears stays set for restartPatience after it has left.
	atSeat, tried, hears bool
	giveUp               *loop.Timer
}

// userName is "" in the system's daemon.
func (d *daemon) userName() string {
	if !d.Rules.User {
		return ""
	}
	return OwnUser()
}

// OwnUser is the login name of this process's user, or else its number.
func OwnUser() string {
	if account, err := user.Current(); err == nil {
		return account.Username
	}
	return strconv.Itoa(os.Geteuid())
}

// open returns once the system daemon has been found or missed, so that the rules begin with the true state.
func (s *systemLink) open() {
	tried := make(chan struct{})
	markTried := sync.OnceFunc(func() { close(tried) })
	s.inputs.Go(func(ctx context.Context) {
		dbus.Subscribe(ctx, dbus.Subscription{
			Seat: func(ours bool) { s.loop.Post(func() { s.setSeat(ours) }) },
			Found: func(switches []*event.Event, refused error) {
				s.loop.Post(func() { s.found(switches, refused); markTried() })
			},
			Lost:  func(cause error) { s.loop.Post(func() { s.lost(cause); markTried() }) },
			Moved: func(position event.Name) { s.loop.Post(func() { s.dispatcher.MoveSwitch(position) }) },
			Event: s.take,
		})
	})
	select {
	case <-tried:
	case <-time.After(busPatience):
	}
}

func (s *systemLink) setSeat(ours bool) {
	health := source.Health{Source: seatSource, State: source.OK, Detail: "this user is active"}
	if !ours {
		health.State, health.Detail = source.Absent, "this user is not active, and gets no keys, buttons, lid or jacks"
	}
	s.health.report(health)
	s.atSeat = ours
	s.dispatcher.SetAtSeat(ours)
	s.updateClaims()
}

func (s *systemLink) found(switches []*event.Event, refused error) {
	health := source.Health{Source: systemSource, State: source.OK}
	if refused != nil {
		health.Detail = "without second lines, releases and the jacks' positions: " + refused.Error()
	}
	s.health.report(health)
	s.giveUp.Stop()
	s.tried, s.hears, s.giveUp = true, true, nil
	s.dispatcher.FindSwitches(switches)
	s.updateClaims()
}

func (s *systemLink) lost(cause error) {
	s.health.report(source.Health{Source: systemSource, State: source.Failed, Detail: cause.Error()})
	if !s.tried {
		// An upgrade restarts both daemons.
		s.tried, s.hears = true, s.store.Resumed()
		s.updateClaims()
	}
	if s.hears && s.giveUp == nil {
		s.giveUp = s.loop.After(restartPatience, func() {
			s.hears = false
			s.updateClaims()
		})
	}
}

// take uses the system daemon's events of a sleep only for what logind tells nobody but root.
func (s *systemLink) take(ev *event.Event) {
	if ev.Name.Class() != event.SleepPrepare.Class() {
		sink{s.daemon, s.loop.Post}.Emit(ev)
		return
	}
	select {
	case <-s.named:
	default:
	}
	if ev.Name == event.SleepPrepare {
		s.loop.Post(func() { s.dispatcher.Sleep().Named(ev.Fields[event.FieldKind], ev.Fields[event.FieldAskedBy]) })
		s.named <- struct{}{}
	}
}

// awaitSleepsName waits only if the sleep waits for us in turn.
func (s *systemLink) awaitSleepsName() {
	if slices.Contains(s.logind.Locks(), "sleep") {
		select {
		case <-s.named:
		case <-time.After(kindPatience):
		}
	}
}

func (s *systemLink) warnings() []string {
	if missing := s.logind.Missing(); len(missing) > 0 {
		return []string{"logind has not granted this user the locks that the rules need (" + spelling.Join(missing, ", ") + "); that takes polkit, and its consent"}
	}
	return nil
}

func (d *daemon) checkCommand() string {
	if d.system != nil {
		return "acpictl --user check"
	}
	return "acpictl check"
}

// privilegedCheckCommand is checkCommand as run by one who may read all the rule files.
func (d *daemon) privilegedCheckCommand() string {
	if d.system == nil && os.Geteuid() == 0 {
		return d.checkCommand() + " as root"
	}
	return d.checkCommand()
}
