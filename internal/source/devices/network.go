package devices

import (
	"context"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

// A networkFeed's state has a link under its index, and an address under
// "INDEX PREFIX". A link that can carry traffic also has "INDEX carrier".
type networkFeed struct {
	feed
	routes *netlink.Routes
	// known is nil until the first listing.
	known  state
	keeper *keeper
	// peers has the kernel's entries for each known address. It is not kept, as Run begins with a listing.
	peers map[string][]netip.Addr
}

const carrierSuffix = " carrier"

func openNetwork(f feed) (*networkFeed, error) {
	routes, err := netlink.OpenRoutes()
	if err != nil {
		return nil, err
	}
	n := &networkFeed{feed: f, routes: routes}
	n.keeper, n.known = f.keepState()
	if n.known == nil {
		// Run tries again, and reports a failure that lasts.
		_, _ = n.reread()
	}
	f.report(source.OK, "")
	return n, nil
}

func (n *networkFeed) Run(ctx context.Context) {
	defer n.routes.Close()
	defer context.AfterFunc(ctx, func() { _ = n.routes.Close() })()
	n.retryAfter(ctx, n.catchUp(), n.catchUp)
	n.follow(ctx, n.receive, n.catchUp)
	n.finish(ctx, n.keeper)
}

func (n *networkFeed) receive() error {
	changes, err := n.routes.Receive()
	var events []*event.Event
	for _, change := range changes {
		events = append(events, n.apply(change)...)
	}
	n.keeper.save(n.known)
	n.emitAll(events)
	return err
}

func (n *networkFeed) catchUp() error {
	events, err := n.reread()
	n.keeper.save(n.known)
	n.emitAll(events)
	return err
}

// reread asks the kernel for everything, and returns the differences. The first listing has none.
func (n *networkFeed) reread() ([]*event.Event, error) {
	changes, err := netlink.ListRoutes()
	if err != nil {
		return nil, err
	}
	first := n.known == nil
	if first {
		n.known = state{}
	}
	n.peers = map[string][]netip.Addr{}
	present := map[string]bool{}
	for _, change := range changes {
		present[keyOf(change)] = !change.Gone
		if change.Link.Up {
			present[keyOf(change)+carrierSuffix] = true
		}
	}
	var events []*event.Event
	// Backward, so that a link is removed after its carrier and addresses.
	for _, key := range slices.Backward(n.known.sortedKeys()) {
		if !present[key] {
			events = append(events, n.remove(key)...)
		}
	}
	for _, change := range changes {
		events = append(events, n.apply(change)...)
	}
	if first {
		return nil, nil
	}
	return events, nil
}

func linkKey(change netlink.RouteChange) string { return strconv.FormatUint(uint64(change.Index), 10) }

func keyOf(change netlink.RouteChange) string {
	if change.Address.IsValid() {
		return linkKey(change) + " " + change.Address.String()
	}
	return linkKey(change)
}

// apply records a change, and returns an event for each thing that is news.
func (n *networkFeed) apply(change netlink.RouteChange) []*event.Event {
	key := keyOf(change)
	switch {
	case change.Address.IsValid():
		return n.applyAddress(key, change)
	case change.Gone:
		return append(n.remove(key+carrierSuffix), n.remove(key)...)
	case change.Link.Up:
		return append(n.nameLink(key, change.Link), n.add(event.NetUp, key+carrierSuffix, event.Fields{})...)
	default:
		return append(n.nameLink(key, change.Link), n.remove(key+carrierSuffix)...)
	}
}

// applyAddress has an address come with its first entry, and go with its last.
func (n *networkFeed) applyAddress(key string, change netlink.RouteChange) []*event.Event {
	peers := slices.DeleteFunc(n.peers[key], func(peer netip.Addr) bool { return peer == change.Peer })
	if !change.Gone {
		peers = append(peers, change.Peer)
	}
	if len(peers) == 0 {
		delete(n.peers, key)
		return n.remove(key)
	}
	n.peers[key] = peers
	family := "ipv6"
	if change.Address.Addr().Is4() {
		family = "ipv4"
	}
	return n.add(event.AddressAdd, key, event.Fields{
		event.FieldAddress: change.Address.Addr().String(),
		event.FieldPrefix:  strconv.Itoa(change.Address.Bits()),
		event.FieldFamily:  family,
	})
}

// nameLink records a link, and returns an event if it is new or renamed.
func (n *networkFeed) nameLink(key string, link netlink.Link) []*event.Event {
	before := n.known[key]
	if before[event.FieldName] == link.Name {
		return nil
	}
	fields := event.Fields{event.FieldName: link.Name, event.FieldMedia: sysfs.LinkMedia(link.Name, link.Type)}
	n.known[key] = fields
	if before == nil {
		return []*event.Event{event.New(event.NetAdd, link.Name, fields)}
	}
	// Under the new name, so that all that follows waits for this event's actions.
	return []*event.Event{event.New(event.NetRename, link.Name, with(fields, event.FieldOldName, before[event.FieldName]))}
}

// add records the carrier or an address of a known link.
func (n *networkFeed) add(name event.Name, key string, fields event.Fields) []*event.Event {
	index, _, _ := strings.Cut(key, " ")
	if n.known[key] != nil || n.known[index] == nil {
		return nil
	}
	n.known[key] = fields
	return []*event.Event{n.describe(name, key)}
}

func (n *networkFeed) remove(key string) []*event.Event {
	if n.known[key] == nil {
		return nil
	}
	defer delete(n.known, key)
	name := event.NetRemove
	if strings.HasSuffix(key, carrierSuffix) {
		name = event.NetDown
	} else if strings.Contains(key, " ") {
		name = event.AddressRemove
	}
	return []*event.Event{n.describe(name, key)}
}

func (n *networkFeed) describe(name event.Name, key string) *event.Event {
	index, _, _ := strings.Cut(key, " ")
	link := n.known[index]
	fields := with(n.known[key], event.FieldName, link[event.FieldName])
	fields[event.FieldMedia] = link[event.FieldMedia]
	return event.New(name, link[event.FieldName], fields)
}
