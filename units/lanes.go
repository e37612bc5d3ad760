package units

import (
	"slices"
	"time"

	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
)

const (
	// maxHold is how long a running task holds back its device's next one.
	maxHold = 5 * time.Second
	// maxStartHold is the same for a task that waits for the daemon's service manager. It outlasts a
	// daemon-reload on a slow machine, in which the next task could only overtake this one, not start sooner.
	maxStartHold = 30 * time.Second
	// maxRuleRunning bounds what a rule that never exits can pile up for a device.
	maxRuleRunning = 64
	// maxBulkRunning bounds the running bulk tasks over all devices.
	maxBulkRunning = 256
	// Past maxLive tasks in all, bulk ones merge. Then they drop from the lane
	// that has been starved longest, and last from the lane that grows.
	maxLive = 4 * maxBacklog
)

// A lane starts one device's tasks in order.
type lane struct {
	device  string
	waiting backlog
	running map[ruleDevice]int
	// overLimit has the tasks of each rule and device that is at maxRuleRunning.
	overLimit map[ruleDevice]*backlog
	// holder is the running task that the next one waits for.
	holder *Task
	timer  *loop.Timer
	// starved is set while maxBulkRunning holds the lane back.
	starved bool
	// advancing keeps a task that ends at once from starting the next twice.
	advancing bool
}

type lanes struct {
	s           *Scheduler
	byDevice    map[string]*lane
	bulkRunning int
	starved     []*lane
}

func (ls *lanes) laneOf(t *Task) *lane {
	device := t.Event().Device
	if ls.s.Serial {
		device = ""
	}
	l := ls.byDevice[device]
	if l == nil {
		l = &lane{device: device, waiting: backlog{s: ls.s}, running: map[ruleDevice]int{}, overLimit: map[ruleDevice]*backlog{}}
		ls.byDevice[device] = l
	}
	return l
}

func (ls *lanes) add(t *Task) {
	l := ls.laneOf(t)
	l.waiting.Push(t, false)
	ls.advance(l)
	if len(ls.s.live) > maxLive && t.bulk() {
		l.waiting.merge(maxBacklog)
	}
	if len(ls.s.live) > maxLive && len(ls.starved) > 1 {
		oldest := ls.nextStarved()
		oldest.waiting.discard(maxBacklog, report.Dropped, "too many devices had actions waiting", (*Task).bulk)
		ls.advance(oldest)
	}
	if len(ls.s.live) > maxLive && t.bulk() {
		l.waiting.discard(l.waiting.len()/4, report.Dropped, noRoomReason, (*Task).bulk)
	}
}

func (ls *lanes) nextStarved() *lane {
	l := ls.starved[0]
	ls.starved = slices.Delete(ls.starved, 0, 1)
	l.starved = false
	return l
}

// next returns the backlog whose first task starts next, or nil. Tasks that
// were over their limit are older than those that still wait in the lane.
func (l *lane) next() (next *backlog) {
	for id, b := range l.overLimit {
		switch {
		case b.len() == 0:
			delete(l.overLimit, id)
		case l.running[id] >= maxRuleRunning:
		case next == nil || b.tasks[0].number < next.tasks[0].number:
			next = b
		}
	}
	if next == nil && l.waiting.len() > 0 {
		return &l.waiting
	}
	return next
}

func (ls *lanes) advance(l *lane) {
	if l.advancing {
		return
	}
	l.advancing = true
	for next := l.next(); l.holder == nil && next != nil && !ls.s.halted; next = l.next() {
		if ls.bulkRunning >= maxBulkRunning && next.tasks[0].bulk() {
			if !l.starved {
				l.starved = true
				ls.starved = append(ls.starved, l)
			}
			break
		}
		ls.start(l, next.pop())
	}
	l.advancing = false
	if len(l.running) == 0 && l.next() == nil && ls.byDevice[l.device] == l {
		delete(ls.byDevice, l.device)
	}
}

func (ls *lanes) start(l *lane, t *Task) {
	id := t.ruleDevice()
	if l.running[id] >= maxRuleRunning {
		if l.overLimit[id] == nil {
			l.overLimit[id] = &backlog{s: ls.s}
		}
		l.overLimit[id].Push(t, false)
		l.overLimit[id].merge(maxBacklog)
		return
	}
	ls.enter(l, t)
	// The time starts anew when the step has started. It runs from now too, as
	// a stuck service manager may never answer, and a user can stop theirs.
	if t.plan().User == "" {
		ls.holdFor(t, maxStartHold)
	} else {
		ls.holdFor(t, maxHold)
	}
	ls.s.begin(t)
}

// adopt enters a task that is running already, and holds its lane for the rest of maxHold.
func (ls *lanes) adopt(t *Task) {
	ls.enter(ls.laneOf(t), t)
	ls.holdFor(t, min(maxHold-time.Since(t.started), maxHold))
}

func (ls *lanes) enter(l *lane, t *Task) {
	t.lane, l.holder = l, t
	l.running[t.ruleDevice()]++
	if t.bulk() {
		ls.bulkRunning++
	}
}

// holdFor sets how much longer a task holds back the next one in its lane.
func (ls *lanes) holdFor(t *Task, wait time.Duration) {
	l := t.lane
	if l.holder != t || ls.s.Serial {
		return
	}
	l.timer.Stop()
	l.timer = ls.s.Loop.After(wait, func() {
		l.holder = nil
		ls.advance(l)
	})
}

// leave takes an ended task out of its lane, and starts what it held back.
func (ls *lanes) leave(t *Task) {
	l := t.lane
	if l == nil {
		return
	}
	t.lane = nil
	id := t.ruleDevice()
	if l.running[id]--; l.running[id] == 0 {
		delete(l.running, id)
	}
	if l.holder == t {
		l.holder = nil
		l.timer.Stop()
	}
	if t.bulk() {
		ls.bulkRunning--
	}
	for len(ls.starved) > 0 && ls.bulkRunning < maxBulkRunning {
		ls.advance(ls.nextStarved())
	}
	ls.advance(l)
}
