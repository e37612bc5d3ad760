package dbus

import (
	"sync"
	"sync/atomic"

	"acpid-ng/internal/event"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/report"
)

const (
	// A queue holds this many items and bytes of text. Past that, its oldest go.
	queueItems = 4096
	queueBytes = 2 << 20
	// Signals keep their order until more than maxOrderedBacklog wait in the
	// yielding queues. States and power events then overtake those.
	maxOrderedBacklog = 32
)

const (
	stateQueue = iota
	powerQueue
	firmwareQueue
	deviceQueue
	activityQueue
	queueCount

	// The queues from firstYielding on yield to the others in a flood.
	firstYielding = firmwareQueue
)

var eventQueues = [...]int{event.PowerTraffic: powerQueue, event.FirmwareTraffic: firmwareQueue, event.DeviceTraffic: deviceQueue}

// An activity has one form for unprivileged watchers and one for the others.
type activity struct{ public, full report.Activity }

// An item is a signal to send. One of its pointers is set.
type item struct {
	event    *event.Event
	state    *machine.State
	activity *activity
	// relayed is set if the event is for the callers of Follow alone.
	relayed bool
	order   uint64
	size    int
}

type queue struct {
	items []item
	bytes int
}

func (q *queue) pop() item {
	first := q.items[0]
	q.items[0] = item{}
	q.items = q.items[1:]
	q.bytes -= first.size
	if len(q.items) == 0 {
		q.items = nil
	}
	return first
}

// An outbox holds the signals that are yet to be sent.
type outbox struct {
	// filled wakes the one sender.
	filled  chan struct{}
	dropped atomic.Uint64
	// closed is set while there is no bus. Events and states are not queued then.
	closed atomic.Bool

	mu     sync.Mutex
	queues [queueCount]queue
	added  uint64
	state  machine.State

	// signalled is the state that subscribers last heard of. It belongs to the sender.
	signalled machine.State
}

func newOutbox() *outbox {
	return &outbox{filled: make(chan struct{}, 1), state: machine.Plain(), signalled: machine.Plain()}
}

func textSize(line string, fields event.Fields) int {
	size := len(line)
	for _, value := range fields {
		size += len(value)
	}
	return size
}

func (o *outbox) addEvent(it item) {
	if !o.closed.Load() {
		it.size = textSize(it.event.Line, it.event.Fields)
		o.add(eventQueues[it.event.Name.Traffic()], it)
	}
}

func (o *outbox) addActivity(a *activity) {
	it := item{activity: a}
	if record := a.full.Event; record != nil {
		it.size = textSize(record.Line, record.Fields)
	}
	o.add(activityQueue, it)
}

func (o *outbox) add(index int, it item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.addLocked(index, it)
}

func (o *outbox) addLocked(index int, it item) {
	q := &o.queues[index]
	for len(q.items) >= queueItems || (len(q.items) > 0 && q.bytes+it.size > queueBytes) {
		// Dropping a state is no loss: the next signal carries all changes since the last one.
		if q.pop().state == nil {
			o.dropped.Add(1)
		}
	}
	o.added++
	it.order = o.added
	q.items = append(q.items, it)
	q.bytes += it.size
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
	if state != o.state && !o.closed.Load() {
		o.addLocked(stateQueue, item{state: new(state)})
	}
	o.state = state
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
	if wasClosed := o.closed.Swap(!open); !open {
		o.queues = [queueCount]queue{}
	} else if wasClosed {
		o.addLocked(stateQueue, item{state: new(o.state)})
	}
}

// take returns the next item to send, if there is one.
func (o *outbox) take() (item, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	next, _ := oldest(o.queues[:firstYielding])
	yielding, backlog := oldest(o.queues[firstYielding:])
	if next == nil || (yielding != nil && backlog <= maxOrderedBacklog && yielding.items[0].order < next.items[0].order) {
		next = yielding
	}
	if next == nil {
		return item{}, false
	}
	return next.pop(), true
}

// oldest returns the queue with the oldest item, and the number of all items.
func oldest(queues []queue) (found *queue, total int) {
	for i := range queues {
		q := &queues[i]
		total += len(q.items)
		if len(q.items) > 0 && (found == nil || q.items[0].order < found.items[0].order) {
			found = q
		}
	}
	return found, total
}
