package systemd

import (
	"slices"
	"sync"
	"time"
)

// lingerTime outlasts the pause between a key's press and its first auto-repeat.
const lingerTime = time.Second

// A purpose is equal for the jobs that may share a worker.
type purpose struct {
	rule, toolDir string
	replaceable   bool
	manager       *manager
	where         host
}

// A pool holds the workers whose last job has exited.
type pool struct {
	mu   sync.Mutex
	idle map[purpose][]*workerJob
}

// offer lets the next job wait for this one's worker.
func (p *pool) offer(last *workerJob) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.idle == nil {
		p.idle = map[purpose][]*workerJob{}
	}
	p.idle[last.purpose] = append(p.idle[last.purpose], last)
}

// withdraw reports whether the offer still stood.
func (p *pool) withdraw(last *workerJob) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.remove(last.purpose, slices.Index(p.idle[last.purpose], last)) != nil
}

func (p *pool) remove(key purpose, i int) *workerJob {
	if i < 0 {
		return nil
	}
	last := p.idle[key][i]
	if p.idle[key] = slices.Delete(p.idle[key], i, i+1); len(p.idle[key]) == 0 {
		delete(p.idle, key)
	}
	return last
}

// take returns a worker that is ready for a job, or nil. A worker remembers only
// its last job, so that job's end must be on record first.
func (p *pool) take(key purpose) *workerUnit {
	for {
		p.mu.Lock()
		last := p.remove(key, len(p.idle[key])-1)
		p.mu.Unlock()
		if last == nil {
			return nil
		}
		<-last.settled
		if !last.signalled.Load() {
			last.linger.Stop()
			return last.workerUnit
		}
	}
}
