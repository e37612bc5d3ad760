package power

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

// SourceName is the name under which the supplies report health and faults.
// One that does not answer reports under its own name, such as BAT0.
const SourceName = "power"

const (
	// bounceTime outlasts the bounce of a connector.
	bounceTime = 250 * time.Millisecond
	// longestWait is how long a stream of requests can put a reading off.
	longestWait = time.Second
	// longestRepeat is how long readings are dropped because a newer request came.
	longestRepeat = 5 * time.Second
	// cacheTime outlasts the second for which the kernel may cache a battery's answer.
	cacheTime = 1050 * time.Millisecond
	// recheckTime after a request, one more reading gets past that cache.
	recheckTime = bounceTime + cacheTime
	// transitionTime is how long after a wake-up or a plug change a battery's
	// rate means nothing, and its status may change unannounced.
	transitionTime = 10 * time.Second
	// Await gives up on a battery's level after levelLimit, and on the AC state after acLimit.
	levelLimit = 10 * time.Second
	acLimit    = time.Minute

	retryTime       = time.Second
	failingPoll     = 5 * time.Second
	dischargingPoll = 30 * time.Second
	restingPoll     = 60 * time.Second
)

// Options set up a watcher.
type Options struct {
	// Sysfs is where that is mounted: /sys.
	Sysfs string
	// Do runs a function on the goroutine that calls Refresh and Woke, and waits
	// for it. Deliver is called inside, so none of those calls can come between the
	// check that a reading is current and its delivery.
	Do      func(func())
	Deliver func(machine.Supplies)
}

// A Watcher delivers readings of the supplies, and emits dock events.
type Watcher struct {
	env     source.Env
	options Options
	uevents ueventReceiver // nil if there is no socket
	docks   docks
	// requestC tells Run of a request: a call of Refresh, Woke or Await.
	requestC chan struct{}

	mu       sync.Mutex
	requests requests
	// awaited is nil unless Await has been called, at awaitedAt, and not yet answered.
	awaited   chan struct{}
	awaitedAt time.Time

	// The rest belongs to Run's goroutine.
	sampler sampler
	health  health
	// last is the last reading that was delivered, if delivered is set.
	last      machine.Supplies
	delivered bool
	lastDrain float64
	// previous is the last survey, delivered or not.
	previous *survey
	// firstRequest is zero unless a request still waits for its delivery.
	firstRequest, lastRequest    time.Time
	plugChangedAt, transitionEnd time.Time
	// recalibrationEnd leaves a battery time to turn to charging once it is no longer forced.
	recalibrationEnd time.Time
	// confirming is set between the two readings that an unannounced change of AC needs.
	confirming bool
}

// Open listens for changes. It reads nothing: the first reading is Run's.
func Open(env source.Env, options Options) *Watcher {
	// The socket is not kept over a restart: the first reading supersedes its queue.
	uevents, err := netlink.OpenUevents(nil, SourceName)
	if err != nil {
		env.Log.Warn("cannot listen for changes of power supplies and docks; relying on ACPI events and polling", "error", err)
		return open(env, options, nil, sysfs.Read)
	}
	return open(env, options, uevents, sysfs.Read)
}

func open(env source.Env, options Options, uevents ueventReceiver, read readFunc) *Watcher {
	return &Watcher{
		env: env, options: options, uevents: uevents,
		docks:    docks{env.Sink, options.Sysfs, map[string]bool{}},
		requestC: make(chan struct{}, 1),
		health:   health{sink: env.Sink},
		sampler: sampler{
			dir: filepath.Join(options.Sysfs, "class/power_supply"), read: read,
			answers: make(chan answer), entries: map[string]*entry{},
		},
	}
}

// Refresh causes a delivery, even if nothing has changed, once the connector
// has stopped bouncing. A reading begun before the call is dropped, unless such calls have
// kept all readings back for longestRepeat. Any goroutine may call it, and it
// never waits.
func (w *Watcher) Refresh() { w.request(func() {}) }

// Woke is Refresh for a wake-up. Nothing that was read before the call is ever
// delivered after it, and rates are not used for the next 10 s.
func (w *Watcher) Woke() { w.request(func() { w.requests.wakes++ }) }

// Await is Refresh for the start-up. The channel is closed after a delivery for
// which the supplies have answered, or at levelLimit or acLimit. Until
// then, a reading that only assumes AC is kept back.
func (w *Watcher) Await() (done <-chan struct{}) {
	w.request(func() {
		if w.awaited == nil {
			w.awaited, w.awaitedAt = make(chan struct{}), time.Now()
		}
		done = w.awaited
	})
	return done
}

// request asks Run for a reading, and runs note under the lock.
func (w *Watcher) request(note func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.requests.refreshes++
	note()
	select {
	case w.requestC <- struct{}{}:
	default:
	}
}

func (w *Watcher) requested() requests {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.requests
}

// awaitedFor tells how long Await has been waiting, if it is.
func (w *Watcher) awaitedFor() (waited time.Duration, awaited bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return time.Since(w.awaitedAt), w.awaited != nil
}

// Run follows the supplies until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	// The first reading answers all earlier requests, with no wait for a bounce.
	select {
	case <-w.requestC:
	default:
	}
	w.docks.scan()
	if w.uevents != nil {
		var listener sync.WaitGroup
		listener.Go(func() { w.listen(ctx) })
		defer listener.Wait()
		defer w.uevents.Close()
	}
	due := w.update(ctx)
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.requestC:
			w.lastRequest = time.Now()
			if w.firstRequest.IsZero() {
				w.firstRequest = w.lastRequest
			}
			if !w.confirming {
				due = time.After(min(bounceTime, longestWait-time.Since(w.firstRequest)))
			}
		case <-due:
			due = w.update(ctx)
		case late := <-w.sampler.answers:
			w.sampler.take(ctx, late)
			// A late answer completes the last reading, unless another is about to begin.
			if !late.early && !late.exhausted && !w.confirming && w.requested() == w.sampler.wanted {
				due = w.finishReading()
			}
		}
	}
}

// update takes a reading, and returns when the next is due.
func (w *Watcher) update(ctx context.Context) <-chan time.Time {
	wanted := w.requested()
	if wanted.wakes != w.sampler.wanted.wakes {
		w.transitionEnd = time.Now().Add(transitionTime)
	}
	switch ok := w.sampler.sample(ctx, wanted); {
	case ctx.Err() != nil:
		return nil
	case !ok:
		w.env.Fault(SourceName, "cannot read the supplies")
		return time.After(retryTime)
	}
	return w.finishReading()
}

// finishReading delivers what the supplies have said, unless there is a reason to
// read them again first. It returns when the next reading is due.
func (w *Watcher) finishReading() <-chan time.Time {
	s := w.survey()
	supplies := s.supplies(w.drain(s))
	w.health.update(s, w.sampler.failures())

	if w.awaitsACState(s) {
		return time.After(retryTime)
	}
	if wait := w.untilBatteryIsFresh(s); wait > 0 {
		w.confirming = false
		return time.After(wait)
	}
	if w.confirming = w.needsConfirming(supplies); w.confirming {
		return time.After(bounceTime)
	}
	if !w.firstRequest.IsZero() || !w.delivered || supplies != w.last {
		w.options.Do(func() { w.deliver(supplies) })
	}
	w.answerAwait()
	return w.nextReading()
}

// awaitsACState reports whether Await is waiting, and "on AC" is only a guess
// that a supply still has time to correct.
func (w *Watcher) awaitsACState(s survey) bool {
	waited, awaited := w.awaitedFor()
	return awaited && waited < acLimit && s.acAssumed()
}

// untilBatteryIsFresh is positive if the adapters have just gone offline and no
// battery agrees yet. Its answer may come from the kernel's cache for that long.
func (w *Watcher) untilBatteryIsFresh(s survey) time.Duration {
	if s.unplugged() && s.onAC() && len(s.batteries) > 0 {
		return cacheTime - time.Since(w.plugChangedAt)
	}
	return 0
}

// needsConfirming reports whether a change of AC may be a bounce of the
// connector. It is not if this is its second reading, or if it was announced by
// a request and bounceTime has passed without another.
func (w *Watcher) needsConfirming(supplies machine.Supplies) bool {
	changed := w.delivered && supplies.OnAC != w.last.OnAC
	steady := !w.firstRequest.IsZero() && time.Since(w.lastRequest) >= bounceTime && len(w.requestC) == 0
	return changed && !steady && !w.confirming
}

// survey sums up the supplies' answers, and notes the time of a plug change.
func (w *Watcher) survey() survey {
	s := w.sampler.survey()
	if before := w.previous; before != nil {
		if s.online != before.online || s.unplugged() != before.unplugged() {
			w.plugChangedAt = time.Now()
			w.sampler.plugChanged()
			s = w.sampler.survey()
		}
		// A machine with no adapter shows a plug change only by its battery.
		if s.online != before.online || s.onAC() != before.onAC() {
			w.transitionEnd = time.Now().Add(transitionTime)
		}
		if before.batteries.forced() && !s.batteries.forced() {
			w.transitionEnd = time.Now().Add(transitionTime)
			w.recalibrationEnd = w.transitionEnd
		}
	}
	s.recalibrating = s.online && (s.batteries.forced() || time.Now().Before(w.recalibrationEnd))
	w.previous = &s
	return s
}

// drain is the power in µW from which the time left is calculated, or 0 if unknown.
func (w *Watcher) drain(s survey) float64 {
	if s.status() != machine.Discharging {
		return w.lastDrain
	}
	drain := s.batteries.drain()
	if drain == 0 || time.Now().Before(w.transitionEnd) {
		return 0
	}
	w.lastDrain = drain
	return drain
}

// deliver drops a reading that began before the latest request, which causes another.
func (w *Watcher) deliver(supplies machine.Supplies) {
	now, answered := w.requested(), w.sampler.wanted
	overdue := !w.firstRequest.IsZero() && time.Since(w.firstRequest) >= longestRepeat
	if now == answered || (overdue && now.wakes == answered.wakes) {
		w.last, w.delivered, w.firstRequest = supplies, true, time.Time{}
		w.options.Deliver(supplies)
	}
}

func (w *Watcher) answerAwait() {
	w.mu.Lock()
	defer w.mu.Unlock()
	complete := w.requests == w.sampler.wanted && !w.sampler.some((*entry).pending)
	if w.awaited != nil && w.delivered && (complete || time.Since(w.awaitedAt) >= levelLimit) {
		close(w.awaited)
		w.awaited = nil
	}
}

// nextReading is nil, and so never due, on a quiet machine with no battery.
func (w *Watcher) nextReading() <-chan time.Time {
	_, awaited := w.awaitedFor()
	switch sinceRequest := time.Since(w.lastRequest); {
	case sinceRequest < recheckTime:
		return time.After(recheckTime - sinceRequest)
	case awaited, w.last.Batteries > 0 && time.Now().Before(w.transitionEnd):
		return time.After(retryTime)
	case len(w.sampler.failures()) > 0, w.previous.awaitsLevel():
		return time.After(failingPoll)
	case w.last.Batteries == 0:
		return nil
	case w.last.Status == machine.Discharging || !w.previous.online:
		return time.After(dischargingPoll)
	}
	return time.After(restingPoll)
}
