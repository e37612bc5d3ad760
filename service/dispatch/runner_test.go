package dispatch_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/units"
)

// A fakeRunner takes time on the fake clock. It reads a script as words.
// Among them, "takes=3s" is its running time,
// "exits=2" its status, and "unstartable" makes it fail to start. The other
// words are its label. The script "unanswered" never starts, nor fails to.
// "unsent" does the same, but only the first time, and once its place is on record.
// "belated" takes 20 s to start.
type fakeRunner struct {
	began time.Time

	mu        sync.Mutex
	starts    []string
	jobs      []*units.Job
	processes []*process
	stalled   atomic.Bool
	// While err is set, each start takes a second to fail with it.
	err      atomic.Pointer[error]
	refusals atomic.Int32
}

func getenv(job *units.Job, name string) string {
	for _, pair := range job.Env {
		if value, found := strings.CutPrefix(pair, name+"="); found {
			return value
		}
	}
	return ""
}

// Starts lists every try to start a job, as "label@time".
func (r *fakeRunner) Starts() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.starts)
}

// Jobs lists the same tries in full.
func (r *fakeRunner) Jobs() []*units.Job {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.jobs)
}

// Start implements units.Runner.
func (r *fakeRunner) Start(ctx context.Context, job *units.Job) (units.Process, error) {
	if err := r.err.Load(); err != nil {
		r.refusals.Add(1)
		time.Sleep(time.Second)
		return nil, *err
	}
	switch {
	case strings.HasPrefix(job.Unit, "failing"):
		return failingUnit{&process{unit: job.Unit}}, nil
	case strings.HasPrefix(job.Unit, "slow"):
		return &process{unit: job.Unit, began: time.Now(), takes: time.Hour}, nil
	case job.Unit != "":
		return nil, errors.New("there is no such unit")
	case job.Script == "unanswered":
		<-ctx.Done()
		return nil, ctx.Err()
	}
	if err := job.Record(ctx, units.Place{Kind: units.OwnUnit, Unit: job.ID}); err != nil {
		return nil, err
	}
	if strings.Contains(job.Script, "unsent") && !r.stalled.Swap(true) {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	p := &process{rule: job.Rule, event: event.Name(job.Event), unit: job.ID, began: time.Now(), signals: make(chan syscall.Signal, 2)}
	var label []string
	var err error
	_, script, hasPrelude := strings.Cut(job.Script, "; ")
	if !hasPrelude {
		script = job.Script
	}
	script = os.Expand(strings.ReplaceAll(script, `"`, ""), func(name string) string { return getenv(job, name) })
	for word := range strings.FieldsSeq(script) {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "takes":
			p.takes, err = time.ParseDuration(value)
		case "exits":
			p.status, err = strconv.Atoi(value)
		case "belated":
			time.Sleep(20 * time.Second)
			p.began = time.Now()
		case "unstartable":
			err = errors.New("unstartable")
		default:
			label = append(label, word)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.starts = append(r.starts, fmt.Sprintf("%s@%v", strings.Join(label, " "), time.Since(r.began)))
	r.jobs = append(r.jobs, job)
	if err == nil {
		r.processes = append(r.processes, p)
	}
	return p, err
}

// leftovers lists the processes that nobody has released, as systemd would.
func (r *fakeRunner) leftovers() (found []units.Leftover) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range r.processes {
		if !p.released.Load() {
			found = append(found, units.Leftover{Rule: p.rule, Event: p.event, Process: p, Started: p.began, Exited: time.Since(p.began) >= p.takes})
		}
	}
	return found
}

// Recover implements units.Recoverer.
func (r *fakeRunner) Recover(place units.Place, _ bool) *units.Leftover {
	for _, left := range r.leftovers() {
		if left.Process.Unit() == place.Unit {
			return &left
		}
	}
	return &units.Leftover{Process: &process{unit: place.Unit, err: units.ErrNotRun, began: time.Now(), takes: time.Millisecond}, Started: r.began}
}

type process struct {
	err        error
	rule, unit string
	event      event.Name
	began      time.Time
	released   atomic.Bool
	takes      time.Duration
	status     int
	signals    chan syscall.Signal
}

// A failingUnit is an existing unit whose start fails.
type failingUnit struct{ *process }

func (u failingUnit) Wait(context.Context) units.Exit {
	return units.Exit{Err: errors.New("the start of " + u.unit + " failed")}
}

func (p *process) Unit() string                                 { return p.unit }
func (p *process) PID(context.Context) int                      { return 0 }
func (p *process) Release(context.Context)                      { p.released.Store(true) }
func (p *process) Signal(_ context.Context, sig syscall.Signal) { p.signals <- sig }

func (p *process) Wait(ctx context.Context) units.Exit {
	select {
	case <-time.After(time.Until(p.began.Add(p.takes))):
		return units.Exit{Status: p.status, Err: p.err}
	case sig := <-p.signals:
		return units.Killed(sig)
	case <-ctx.Done():
		return units.Exit{Err: ctx.Err()}
	}
}
