package units

import (
	"slices"
	"time"

	"acpid-ng/internal/loop"
	"acpid-ng/internal/report"
)

const (
	// patience is how long a running task holds back its device's next one.
	patience = 5 * time.Second
	// maxLaneRunning bounds what a rule that never exits can pile up.
	maxLaneRunning = 64
	// maxBulkRunning bounds the bulk tasks over all devices. Past maxLive
	// tasks in all, the bulk ones that have waited longest for a place are dropped.
	maxBulkRunning = 256
	maxLive        = 4 * maxBacklog
)

// A lane starts one device's tasks in order.
type lane struct {
	device  string
	waiting backlog
	running int
	// holder is the running task that the next one waits for.
	holder *Task
	timer  *loop.Timer
	// starved is set while the lane waits for a bulk place.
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

func (ls *lanes) add(t *Task) {
	device := t.Event().Device
	if ls.s.Serial {
		device = ""
	}
	l := ls.byDevice[device]
	if l == nil {
		l = &lane{device: device}
		ls.byDevice[device] = l
	}
	ls.s.push(&l.waiting, t, false)
	ls.advance(l)
	if len(ls.s.live) > maxLive && len(ls.starved) > 1 {
		oldest := ls.nextStarved()
		ls.s.discard(&oldest.waiting, maxBacklog, report.Dropped, "too many devices had actions waiting", (*Task).bulk)
		ls.advance(oldest)
	}
}

func (ls *lanes) nextStarved() *lane {
	l := ls.starved[0]
	ls.starved = slices.Delete(ls.starved, 0, 1)
	l.starved = false
	return l
}

func (ls *lanes) advance(l *lane) {
	if l.advancing {
		return
	}
	l.advancing = true
	for l.holder == nil && l.waiting.len() > 0 && l.running < maxLaneRunning && !ls.s.halted {
		if ls.bulkRunning >= maxBulkRunning && l.waiting.tasks[0].bulk() {
			if !l.starved {
				l.starved = true
				ls.starved = append(ls.starved, l)
			}
			break
		}
		ls.start(l, ls.s.pop(&l.waiting))
	}
	l.advancing = false
	if l.running == 0 && l.waiting.len() == 0 && ls.byDevice[l.device] == l {
		delete(ls.byDevice, l.device)
	}
}

func (ls *lanes) start(l *lane, t *Task) {
	t.lane, l.holder = l, t
	l.running++
	if t.bulk() {
		ls.bulkRunning++
	}
	ls.s.begin(t, func(err error) bool {
		if err == nil && !ls.s.Serial {
			l.timer = ls.s.Loop.After(patience, func() {
				l.holder = nil
				ls.advance(l)
			})
		}
		return false
	})
}

// leave gives up the place of a task that has ended.
func (ls *lanes) leave(t *Task) {
	l := t.lane
	if l == nil {
		return
	}
	t.lane = nil
	l.running--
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
