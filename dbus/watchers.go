package dbus

import (
	"sync"

	"acpid-ng/dbus/internal/link"
)

// Unprivileged watchers are bounded for each user and in all.
const (
	maxWatchersPerUser = 4
	maxWatchers        = 32
)

var errTooManyWatchers = refusal(limitsExceeded, "too many watchers; end another monitor first")

type watcher struct {
	uid     uint32
	devices bool
}

// recipients are the watchers' names, by the form of an activity that they get.
type recipients struct{ public, full []string }

// watchers are the callers of Watch, or those of Follow, that are still on the bus.
type watchers struct {
	conn *connection
	// changed is called under mu, and so in order.
	changed func(byName map[string]watcher)

	mu     sync.Mutex
	byName map[string]watcher
}

func (ws *watchers) add(name string, w watcher) (err error) {
	var known bool
	ws.change(func() {
		if _, known = ws.byName[name]; known || ws.hasRoomLocked(w.uid) {
			ws.byName[name] = w
		} else {
			err = errTooManyWatchers
		}
	})
	if known || err != nil {
		return err
	}
	owner, err := ws.conn.bus.Follow(ws.conn.ctx, name)
	if owner == "" {
		ws.remove(name)
	}
	return err
}

func (ws *watchers) hasRoomLocked(uid uint32) bool {
	var own, all int
	for _, w := range ws.byName {
		if w.uid == uid {
			own++
		}
		if !isPrivileged(w.uid) {
			all++
		}
	}
	return isPrivileged(uid) || own < maxWatchersPerUser && all < maxWatchers
}

func (ws *watchers) remove(name string) {
	var known bool
	ws.change(func() {
		_, known = ws.byName[name]
		delete(ws.byName, name)
	})
	if known {
		ws.conn.bus.Ask(ws.conn.ctx, "RemoveMatch", link.OwnerChanges(name))
	}
}

func (ws *watchers) clear() { ws.change(func() { clear(ws.byName) }) }

func (ws *watchers) change(edit func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	edit()
	ws.changed(ws.byName)
}

// setWatchers also tells the daemon whether anybody watches devices.
func (s *Server) setWatchers(byName map[string]watcher) {
	var to recipients
	devices := false
	for name, w := range byName {
		devices = devices || w.devices
		if isPrivileged(w.uid) {
			to.full = append(to.full, name)
		} else {
			to.public = append(to.public, name)
		}
	}
	s.recipients.Store(&to)
	if devices != s.devicesWatched {
		s.devicesWatched = devices
		s.daemon.WatchDevices(devices)
	}
}
