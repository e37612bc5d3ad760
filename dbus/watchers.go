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

// watchers are the callers of Watch that are still on the bus.
type watchers struct {
	conn *connection

	// mu also keeps the calls of WatchDevices in order. devices is what the last one said.
	mu      sync.Mutex
	byName  map[string]watcher
	devices bool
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

// change applies edit, and tells the server who watches, and the daemon whether
// anybody watches devices.
func (ws *watchers) change(edit func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	edit()
	var to recipients
	devices := false
	for name, w := range ws.byName {
		devices = devices || w.devices
		if isPrivileged(w.uid) {
			to.full = append(to.full, name)
		} else {
			to.public = append(to.public, name)
		}
	}
	ws.conn.server.recipients.Store(&to)
	if devices != ws.devices {
		ws.devices = devices
		ws.conn.server.daemon.WatchDevices(devices)
	}
}
