package dbus

import (
	"sync"
	"sync/atomic"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
)

const (
	// A lane holds this many items and bytes of text. Past that, its oldest go.
	laneItems = 4096
	laneBytes = 2 << 20
	// orderlyBacklog is the number of lesser items that may wait ahead of a
	// power event. With more, power events overtake them.
	orderlyBacklog = 32
)

// Lanes. The first two go ahead of the rest. The middle three follow event.Traffic.
const (
	stateLane = iota
	powerLane
	firmwareLane
	deviceLane
	newsLane
	laneCount
)

type news struct{ public, full report.Activity }

// An item is one of an event, a state and news.
type item struct {
	event *event.Event
	state *machine.State
	news  *news
	order uint64
	size  int
}

type lane struct {
	items []item
	bytes int
}

func (l *lane) pop() item {
	first := l.items[0]
	l.items[0] = item{}
	l.items = l.items[1:]
	l.bytes -= first.size
	if len(l.items) == 0 {
		l.items = nil
	}
	return first
}

// An outbox holds the signals that are yet to be sent.
type outbox struct {
	// filled wakes the one sender.
	filled  chan struct{}
	dropped atomic.Uint64
	// shut is set while there is no bus, and so no subscriber to lose anything.
	shut atomic.Bool

	mu    sync.Mutex
	lanes [laneCount]lane
	added uint64
	state machine.State

	// told is the state last signalled. It belongs to the sender.
	told machine.State
}

func newOutbox() *outbox {
	return &outbox{filled: make(chan struct{}, 1), state: machine.Plain(), told: machine.Plain()}
}

func textSize(line string, fields event.Fields) int {
	size := len(line)
	for _, value := range fields {
		size += len(value)
	}
	return size
}

func (o *outbox) addEvent(ev *event.Event) {
	if !o.shut.Load() {
		o.add(powerLane+int(ev.Name.Traffic()), item{event: ev, size: textSize(ev.Line, ev.Fields)})
	}
}

func (o *outbox) addNews(n *news) {
	it := item{news: n}
	if record := n.full.Event; record != nil {
		it.size = textSize(record.Line, record.Fields)
	}
	o.add(newsLane, it)
}

func (o *outbox) add(index int, it item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.addLocked(index, it)
}

func (o *outbox) addLocked(index int, it item) {
	l := &o.lanes[index]
	for len(l.items) >= laneItems || (len(l.items) > 0 && l.bytes+it.size > laneBytes) {
		// A state that gives way is covered by the next, which is compared with what was told.
		if l.pop().state == nil {
			o.dropped.Add(1)
		}
	}
	o.added++
	it.order = o.added
	l.items = append(l.items, it)
	l.bytes += it.size
	wake(o.filled)
}

func wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (o *outbox) setState(state machine.State) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if state == o.state {
		return
	}
	o.state = state
	if !o.shut.Load() {
		o.addStateLocked()
	}
}

func (o *outbox) addStateLocked() {
	o.addLocked(stateLane, item{state: new(o.state)})
}

func (o *outbox) currentState() machine.State {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.state
}

// setOpen empties the outbox when the bus goes, and when it comes back queues
// the changes of state that were missed.
func (o *outbox) setOpen(open bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if wasShut := o.shut.Swap(!open); !open {
		o.lanes = [laneCount]lane{}
	} else if wasShut {
		o.addStateLocked()
	}
}

// take returns the next item to send, if there is one.
func (o *outbox) take() (item, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	next, _ := oldest(o.lanes[:firmwareLane])
	lesser, backlog := oldest(o.lanes[firmwareLane:])
	if next == nil || (lesser != nil && backlog <= orderlyBacklog && lesser.items[0].order < next.items[0].order) {
		next = lesser
	}
	if next == nil {
		return item{}, false
	}
	return next.pop(), true
}

// oldest returns the lane with the oldest item, and the number of all items.
func oldest(lanes []lane) (found *lane, total int) {
	for i := range lanes {
		l := &lanes[i]
		total += len(l.items)
		if len(l.items) > 0 && (found == nil || l.items[0].order < found.items[0].order) {
			found = l
		}
	}
	return found, total
}
