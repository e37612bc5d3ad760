package devices

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/netlink"
)

const (
	// idleUdevTimeout ends the wait if udev has nothing to do, and so will not answer.
	// It is long enough for udev to restart.
	idleUdevTimeout = 5 * time.Second
	// busyUdevTimeout ends the wait in any case. It is long enough for a disk to spin up.
	busyUdevTimeout = 30 * time.Second
	// udevCheckInterval is how often those two are checked, while an event is held.
	udevCheckInterval = time.Second
	maxHeldEvents     = 4096

	noAnswerCause = "udev did not finish a device in time, so its links and label may be missing"
)

// A holdStatus says what a held event waits for.
type holdStatus string

const (
	awaitingAnswer holdStatus = "answer"
	// awaitingIdle follows an overflow, in which udev's answer may have been lost.
	awaitingIdle holdStatus = "idle"
	// awaitingTurn waits only for the earlier events of related devices.
	awaitingTurn holdStatus = "turn"
)

type heldEvent struct {
	*event.Event
	// seqnum is the number of the event's uevent, if it had one.
	seqnum string
	status holdStatus
	since  time.Time
	// key sorts in the order of the events. saved is the event as the keeper last had it.
	key   string
	saved event.Fields
}

// follows reports whether h has to keep its place after an earlier event.
func (h *heldEvent) follows(earlier *heldEvent) bool {
	own, other := h.Fields[event.FieldSysfs]+"/", earlier.Fields[event.FieldSysfs]+"/"
	return h.seqnum == earlier.seqnum || h.Device == earlier.Device ||
		h.Fields[event.FieldName] == earlier.Fields[event.FieldName] ||
		strings.HasPrefix(own, other) || strings.HasPrefix(other, own)
}

// A udevQueue holds events until udev has finished their uevents, and then emits
// them. Only the kernel's uevents make events, so whatever udev does, each comes once.
type udevQueue struct {
	feed
	udev      udevFolder
	sysfsRoot string
	held      []*heldEvent // oldest first
	lastCheck time.Time
	keeper    *keeper
	count     uint64
}

// add takes the events of one uevent, or without a seqnum those of none.
func (q *udevQueue) add(events []*event.Event, seqnum string, status holdStatus) {
	if len(events) == 0 {
		return
	}
	if !q.udev.running() {
		status = awaitingTurn
	}
	for _, ev := range events {
		q.hold(ev, seqnum, status)
	}
	for _, h := range q.held[:max(0, len(q.held)-maxHeldEvents)] {
		q.giveUp(h)
	}
	q.release()
}

func (q *udevQueue) hold(ev *event.Event, seqnum string, status holdStatus) {
	q.count++
	q.held = append(q.held, &heldEvent{Event: ev, seqnum: seqnum, status: status, since: time.Now(), key: fmt.Sprintf("%020d", q.count)})
}

// addAfterOverflow takes the events that stand for lost uevents.
func (q *udevQueue) addAfterOverflow(events []*event.Event) {
	for _, h := range q.held {
		if h.status == awaitingAnswer {
			h.status = awaitingIdle
		}
	}
	q.add(events, "", awaitingIdle)
}

// answer goes by the number alone, since udev may have renamed the device.
func (q *udevQueue) answer(finished netlink.Uevent) {
	for _, h := range q.held {
		if h.seqnum != "" && h.seqnum == finished.Vars["SEQNUM"] {
			addFileSystem(h.Event, finished.Vars)
			h.status = awaitingTurn
		}
	}
	q.release()
}

// deadline is when to call expire, or zero for never.
func (q *udevQueue) deadline() time.Time {
	if len(q.held) == 0 {
		return time.Time{}
	}
	return q.lastCheck.Add(udevCheckInterval)
}

// expire ends the waits that have lasted too long. Call it only when no answer is left to read.
func (q *udevQueue) expire() {
	q.lastCheck = time.Now()
	idle := !q.udev.busy()
	for _, h := range q.held {
		switch waited := time.Since(h.since); {
		case waited < idleUdevTimeout:
		case idle && h.status == awaitingIdle:
			// Only here: if udev has not seen the uevent, its database may describe an earlier disk.
			addFileSystem(h.Event, q.udev.diskProperties(q.sysfsRoot+strings.TrimPrefix(h.Fields[event.FieldSysfs], sysfs.Root)))
			h.status = awaitingTurn
		case idle, waited >= busyUdevTimeout:
			q.giveUp(h)
		}
	}
	q.release()
}

func (q *udevQueue) giveUp(h *heldEvent) {
	if h.status != awaitingTurn {
		q.Fault(string(q.name), noAnswerCause)
		h.status = awaitingTurn
	}
}

// release emits each event that has nothing left to wait for.
func (q *udevQueue) release() {
	var ready []*event.Event
	kept := q.held[:0]
	for _, h := range q.held {
		if h.status == awaitingTurn && !slices.ContainsFunc(kept, h.follows) {
			ready = append(ready, h.Event)
		} else {
			kept = append(kept, h)
		}
	}
	clear(q.held[len(kept):])
	q.held = kept
	q.keeper.save(q.save())
	q.emitAll(ready)
}

// flush emits all events without waiting.
func (q *udevQueue) flush() {
	for _, h := range q.held {
		q.Emit(h.Event)
	}
	q.held = nil
}

// Keys under which a saved event has what is not a field.
const (
	savedName   = ".name"
	savedDevice = ".device"
	savedSeqnum = ".seqnum"
	savedStatus = ".status"
)

// save returns the held events for the next process, which will read udev's answers.
func (q *udevQueue) save() state {
	saved := state{}
	for _, h := range q.held {
		// Its fields change only with its status.
		if h.saved[savedStatus] != string(h.status) {
			h.saved = event.Fields{savedName: string(h.Name), savedDevice: h.Device, savedSeqnum: h.seqnum, savedStatus: string(h.status)}
			maps.Copy(h.saved, h.Fields)
		}
		saved[h.key] = h.saved
	}
	return saved
}

// restore holds the events that save returned. Their time limits start over.
func (q *udevQueue) restore(saved state) {
	for _, key := range saved.sortedKeys() {
		f := saved[key]
		ev := event.New(event.Name(f[savedName]), f[savedDevice], f)
		q.hold(ev, f[savedSeqnum], holdStatus(f[savedStatus]))
		maps.DeleteFunc(f, func(name, _ string) bool { return strings.HasPrefix(name, ".") })
	}
}
