package units

import (
	"slices"
	"time"

	"acpid-ng/internal/report"
)

const (
	// slowAfter is the running time from which a task counts as slow, and may have to give way.
	slowAfter = 5 * time.Second
	// slowStartAfter is the same for a task that waits for the daemon's service manager. It outlasts a
	// daemon-reload on a slow machine, in which the next task could only overtake this one, not start sooner.
	slowStartAfter = 30 * time.Second
	// maxRuleRunning bounds what a rule that gives way and never exits can pile up for a device.
	maxRuleRunning = 64
	// maxBulkRunning bounds the running bulk tasks over all devices.
	maxBulkRunning = 256
	// Past maxLive tasks in all, bulk ones merge. Then they drop from the lane
	// that has been starved longest, and last from the lane that grows.
	maxLive = 4 * maxBacklog
)

// A lane starts one device's tasks in order, each when the last has ended.
type lane struct {
	device  string
	waiting backlog
	running map[ruleDevice]int
	// overLimit has the tasks of each rule and device that is at maxRuleRunning.
	overLimit map[ruleDevice]*backlog
	// started has the running tasks, oldest first.
	started []*Task
	// urgent is the newest task that cannot wait for a slow one.
	urgent *Task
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

func (ls *lanes) deviceOf(t *Task) string {
	if ls.s.Serial {
		return ""
	}
	return t.Event().Device
}

func (ls *lanes) laneOf(t *Task) *lane {
	device := ls.deviceOf(t)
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

// hurry has the slow tasks ahead of t give way, if t cannot wait for them.
func (ls *lanes) hurry(t *Task) {
	if l := ls.byDevice[ls.deviceOf(t)]; l != nil && t.urgent() {
		l.urgent = t
		ls.advance(l)
	}
}

// holder returns the oldest running task that the lane's next one must wait for, or nil.
func (ls *lanes) holder(l *lane) *Task {
	for _, t := range l.started {
		hurried := l.urgent != nil && l.urgent.Result == report.Waiting && !sameCrossing(l.urgent, t)
		if givesWay := t.slow && (hurried || t.mayStayOpen(ls.s.InSession)); !givesWay {
			return t
		}
	}
	return nil
}

// stuck reports whether t has yet to begin, and must wait for the end of a slow task.
func (ls *lanes) stuck(t *Task) bool {
	l := ls.byDevice[ls.deviceOf(t)]
	if t.run != nil || l == nil {
		return false
	}
	holder := ls.holder(l)
	return holder != nil && holder.slow
}

func (ls *lanes) advance(l *lane) {
	if l.advancing {
		return
	}
	l.advancing = true
	for next := l.next(); next != nil && ls.holder(l) == nil && !ls.s.halted; next = l.next() {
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
		ls.markSlowAfter(t, slowStartAfter)
	} else {
		ls.markSlowAfter(t, slowAfter)
	}
	ls.s.begin(t)
}

// adopt enters a task that is running already.
func (ls *lanes) adopt(t *Task) {
	ls.enter(ls.laneOf(t), t)
	ls.markSlowAfter(t, min(slowAfter-ls.s.Loop.Since(t.started), slowAfter))
}

func (ls *lanes) enter(l *lane, t *Task) {
	t.lane, l.started = l, append(l.started, t)
	l.running[t.ruleDevice()]++
	if t.bulk() {
		ls.bulkRunning++
	}
}

// markSlowAfter sets when a running task becomes slow. Under Serial none does.
func (ls *lanes) markSlowAfter(t *Task, wait time.Duration) {
	l := t.lane
	if t.slow || ls.s.Serial {
		return
	}
	t.slowTimer.Stop()
	t.slowTimer = ls.s.Loop.After(wait, func() {
		t.slow = true
		ls.advance(l)
		ls.s.passTurns()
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
	l.started = slices.DeleteFunc(l.started, func(other *Task) bool { return other == t })
	t.slowTimer.Stop()
	t.slowTimer = nil
	if t.bulk() {
		ls.bulkRunning--
	}
	for len(ls.starved) > 0 && ls.bulkRunning < maxBulkRunning {
		ls.advance(ls.nextStarved())
	}
	ls.advance(l)
}
