package dbus

import (
	"maps"
	"slices"

	"acpid-ng/internal/event"
)

// A position is the event that a switch or a jack last had, as Follow returns it.
type position struct{ Name, Device string }

func (c *connection) follow(in call) (results, error) {
	if err := c.followers.add(in.sender, watcher{uid: in.uid}); err != nil {
		return nil, err
	}
	switches, err := c.server.daemon.Switches(c.ctx)
	if err != nil {
		return nil, err
	}
	positions := []position{}
	for _, ev := range switches {
		positions = append(positions, position{string(ev.Name), event.BusSafe(ev.Device)})
	}
	return results{positions}, nil
}

func (s *Server) setFollowers(byName map[string]watcher) {
	s.followers.Store(new(slices.Collect(maps.Keys(byName))))
}

// Relay takes an event that has gone to the socket, or the release of a key. If Publish leaves
// out something about it, it queues a signal for the callers of Follow.
func (s *Server) Relay(ev *event.Event) {
	if len(*s.followers.Load()) > 0 && (!ev.Reaches(event.ByName) || ev.Name.OfSupplies()) && !ev.Name.Private() {
		s.outbox.addEvent(item{event: ev, relayed: true})
	}
}

// sendRelayed addresses each follower. To all other subscribers, one press stays one signal.
func (c *connection) sendRelayed(ev *event.Event) {
	for _, name := range *c.server.followers.Load() {
		if ev.Stroke == event.Released {
			c.signal(name, busName, "Release", string(ev.Name))
		} else {
			c.sendEvent(name, "Line", ev)
		}
	}
}
