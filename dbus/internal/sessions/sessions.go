// Package sessions is the feed of logind's sessions: logins and logouts, and whether
// the active session on seat0 is locked or idle.
package sessions

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
)

// A feed belongs to its Run. While logind is away, it keeps what it last knew.
type feed struct {
	env     source.Env
	address link.Address
	busName string
	// folder is where logind saves its sessions.
	folder string
	// opened is on the monotonic clock, as logind's timestamps are.
	opened time.Duration

	sessions map[godbus.ObjectPath]*session
	active   godbus.ObjectPath
	// state is what the daemon was last told, or nil.
	state *machine.State
}

// Open returns the feed, which connects to the system bus in its Run. As root it
// queues for busName, by which the bus policy keeps users' signals off a connection.
func Open(env source.Env, busName string) source.Source { return newFeed(env, busName) }

func newFeed(env source.Env, busName string) *feed {
	return &feed{
		env: env, address: link.System(), busName: busName, folder: "/run/systemd/sessions",
		opened: clock.Uptime(), sessions: map[godbus.ObjectPath]*session{},
	}
}

func (f *feed) Run(ctx context.Context) {
	defer f.report(source.Gone, "")
	link.Keep(ctx, f.address, func() {
		err := f.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, errNoBus) {
			f.report(source.Absent, err.Error())
		} else {
			f.report(source.Failed, "cannot follow logind: "+err.Error())
		}
		f.publish()
	})
}

func (f *feed) report(state source.Condition, detail string) {
	f.env.Report(source.Health{Source: string(event.FeedSessions), State: state, Detail: detail})
}

// add takes all properties of a session that is not known yet. One that is older than
// the feed causes no event.
func (f *feed) add(path godbus.ObjectPath, p properties) {
	s := &session{}
	s.id, _ = property[string](p, "Id")
	s.user, _ = property[string](p, "Name")
	s.update(p)
	if began, _ := property[uint64](p, "TimestampMonotonic"); began < uint64(f.opened.Microseconds()) {
		s.markTold()
	} else if s.ended {
		// It was over before it could be read, but had a login all the same.
		s.ended = false
		f.emit(s.takeEvents(false))
		s.ended = true
	}
	f.sessions[path] = s
}

func (f *feed) remove(path godbus.ObjectPath) {
	if s := f.sessions[path]; s != nil {
		s.ended = true
		f.publish()
		delete(f.sessions, path)
	}
}

// replace takes all that logind has, at first or after it was away.
func (f *feed) replace(found map[godbus.ObjectPath]properties, active godbus.ObjectPath) {
	f.active = active
	for path, p := range found {
		s := f.sessions[path]
		if s == nil {
			f.add(path, p)
			continue
		}
		// A logind that restarts forgets the hints. That is no unlock, on which a rule may end the locker.
		s.update(p)
		s.told.locked, s.told.idle = s.told.locked && s.locked, s.told.idle && s.idle
	}
	for path, s := range f.sessions {
		s.ended = s.ended || found[path] == nil
	}
	f.publish()
	maps.DeleteFunc(f.sessions, func(path godbus.ObjectPath, _ *session) bool { return found[path] == nil })
}

// publish tells the state if it has changed, and then emits the events that are due.
func (f *feed) publish() {
	var state machine.State
	if s := f.sessions[f.active]; s != nil && !s.ended {
		state.Locked, state.Idle = s.locked, s.idle
	}
	if f.state == nil || *f.state != state {
		f.state = &state
		f.env.SetState(event.FeedSessions, state)
	}
	for _, path := range slices.Sorted(maps.Keys(f.sessions)) {
		f.emit(f.sessions[path].takeEvents(path == f.active))
	}
}

func (f *feed) emit(events []*event.Event) {
	for _, ev := range events {
		f.env.Emit(ev)
	}
}
