package devices

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

// A networkFeed's state has a link under its index, and an address under
// "INDEX PREFIX". A link that has a carrier also has "INDEX carrier".
type networkFeed struct {
	feed
	routes *netlink.Routes
	known  state
	keeper *keeper
}

const carrierSuffix = " carrier"

func openNetwork(f feed) (*networkFeed, error) {
	routes, err := netlink.OpenRoutes()
	if err != nil {
		return nil, err
	}
	n := &networkFeed{feed: f, routes: routes}
	if n.keeper, n.known = f.keepState(); n.known == nil {
		n.known = state{}
		if _, err := n.reread(); err != nil {
			_ = routes.Close()
			return nil, err
		}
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

// reread asks the kernel for everything, and returns the differences.
func (n *networkFeed) reread() ([]*event.Event, error) {
	changes, err := netlink.ListRoutes()
	if err != nil {
		return nil, err
	}
	present := map[string]bool{}
	for _, change := range changes {
		present[keyOf(change)] = !change.Gone
		if change.Link.Carrier {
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
	case change.Gone && change.Address.IsValid():
		return n.remove(key)
	case change.Gone:
		return append(n.remove(key+carrierSuffix), n.remove(key)...)
	case change.Address.IsValid():
		family := "ipv6"
		if change.Address.Addr().Is4() {
			family = "ipv4"
		}
		return n.add(event.AddressAdd, key, event.Fields{
			event.FieldAddress: change.Address.Addr().String(),
			event.FieldPrefix:  strconv.Itoa(change.Address.Bits()),
			event.FieldFamily:  family,
		})
	case change.Link.Carrier:
		return append(n.nameLink(key, change.Link), n.add(event.NetUp, key+carrierSuffix, event.Fields{})...)
	default:
		return append(n.nameLink(key, change.Link), n.remove(key+carrierSuffix)...)
	}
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
