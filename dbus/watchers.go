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

// watchers are the callers of Watch that are still on the bus.
type watchers struct {
	conn *connection

	// changing keeps the calls of WatchDevices in order. devices is what the last one said.
	changing sync.Mutex
	devices  bool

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
	ws.change(func() { delete(ws.byName, name) })
	ws.conn.bus.Ask(ws.conn.ctx, "RemoveMatch", link.OwnerChanges(name))
}

func (ws *watchers) clear() { ws.change(func() { clear(ws.byName) }) }

// change applies edit, and tells the server whether anybody watches, and the daemon
// whether anybody watches devices.
func (ws *watchers) change(edit func()) {
	ws.changing.Lock()
	defer ws.changing.Unlock()
	ws.mu.Lock()
	edit()
	ws.conn.server.watched.Store(len(ws.byName) > 0)
	devices := false
	for _, w := range ws.byName {
		devices = devices || w.devices
	}
	ws.mu.Unlock()
	if devices != ws.devices {
		ws.devices = devices
		ws.conn.server.daemon.WatchDevices(devices)
	}
}

// recipients returns who gets the public form of an activity, and who the full one.
func (ws *watchers) recipients() (public, full []string) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for name, w := range ws.byName {
		if isPrivileged(w.uid) {
			full = append(full, name)
		} else {
			public = append(public, name)
		}
	}
	return public, full
}
