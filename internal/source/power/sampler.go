package power

import (
	"cmp"
	"context"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"acpid-ng/internal/kernel/bounded"
)

const (
	// answerLimit is how long a reading waits for a supply on which the AC state depends.
	answerLimit = 5 * time.Second
	// batteryLimit is the wait for a battery once an adapter has answered.
	// Healthy firmware can take a second.
	batteryLimit = 1500 * time.Millisecond
)

// requests counts the calls that ask for a reading. A read keeps the counts from
// its start; if they have grown since, it is too old to answer the latest call.
type requests struct{ refreshes, wakes uint64 }

// A sampler reads each supply on a goroutine of its own, so that none waits for
// another, and keeps their answers. Its methods belong to one goroutine, which
// passes all that comes from answers to take.
type sampler struct {
	dir     string
	read    readFunc
	answers chan answer
	entries map[string]*entry
	// wanted holds the counts at the start of the latest reading.
	wanted requests
}

// An entry is one supply's last answer, and its read under way.
type entry struct {
	supply
	dir       string
	exhausted bool

	// began is zero unless a read is under way.
	began time.Time
	asked requests

	history history
	// wasOffline is an adapter's last good answer. It stands while the adapter fails.
	wasOffline bool
}

func (e *entry) pending() bool { return !e.began.IsZero() }

// An answer is the result of a read. An early one, with only the kind, is sent
// first, because the rest of the read may hang.
type answer struct {
	supply
	entry            *entry
	early, exhausted bool
}

// sample reads all supplies, and waits a bounded time for their answers.
func (s *sampler) sample(ctx context.Context, wanted requests) (ok bool) {
	dirs, err := list(s.dir, "")
	if isExhaustion(err) {
		return false
	}
	woke := wanted.wakes != s.wanted.wakes
	s.wanted = wanted
	maps.DeleteFunc(s.entries, func(dir string, _ *entry) bool { return !slices.Contains(dirs, dir) })
	for _, dir := range dirs {
		e := cmp.Or(s.entries[dir], &entry{dir: dir, supply: supply{battery: unknownBattery}, history: newHistory()})
		s.entries[dir] = e
		if woke {
			e.history.woke()
		}
		if !e.pending() {
			s.ask(ctx, e)
		}
	}
	for wait := s.timeToWait(); wait > 0 && ctx.Err() == nil; wait = s.timeToWait() {
		select {
		case a := <-s.answers:
			s.take(ctx, a)
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return !s.some(func(e *entry) bool { return e.exhausted })
}

func (s *sampler) some(test func(*entry) bool) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.entries)), test)
}

// timeToWait counts from the start of each read, so a stuck one is waited for once.
func (s *sampler) timeToWait() (wait time.Duration) {
	adapterAnswered := s.some(func(e *entry) bool { return e.kind == kindAdapter && e.failure() == nil })
	for _, e := range s.entries {
		limit := answerLimit
		if e.kind == kindIgnored || (e.kind == kindBattery && adapterAnswered) {
			limit = batteryLimit
		}
		if e.pending() {
			wait = max(wait, limit-time.Since(e.began))
		}
	}
	return wait
}

func (s *sampler) ask(ctx context.Context, e *entry) {
	e.began, e.asked, e.exhausted = time.Now(), s.wanted, false
	r := reader{read: s.read, dir: e.dir}
	send := func(a answer) {
		select {
		case s.answers <- a:
		case <-ctx.Done():
		}
	}
	go func() {
		k := r.kind()
		send(answer{supply: supply{kind: k}, entry: e, early: true})
		found := r.supply(k)
		send(answer{supply: found, entry: e, exhausted: r.exhausted})
	}()
}

func (s *sampler) take(ctx context.Context, a answer) {
	e := a.entry
	if a.early {
		e.kind = cmp.Or(e.kind, a.kind)
		return
	}
	if e.asked.wakes == s.wanted.wakes {
		e.store(a)
	}
	e.began = time.Time{}
	if e.asked != s.wanted && s.entries[e.dir] == e {
		s.ask(ctx, e)
	}
}

func (e *entry) store(a answer) {
	a.kind = cmp.Or(a.kind, e.kind)
	e.supply, e.exhausted = a.supply, a.exhausted
	switch e.kind {
	case kindIgnored:
		e.history = newHistory()
	case kindBattery:
		e.history.add(e.battery)
	case kindAdapter:
		if e.err == nil {
			e.wasOffline = !e.online
		}
	default:
	}
}

// failure says why the supply's present state is not known, if it is not.
func (e *entry) failure() error {
	switch {
	case e.kind == kindIgnored:
		return nil
	case e.pending():
		return bounded.ErrNoAnswer
	}
	return e.err
}

// failures is by the supplies' names.
func (s *sampler) failures() map[string]error {
	failures := map[string]error{}
	for dir, e := range s.entries {
		if err := e.failure(); err != nil {
			failures[filepath.Base(dir)] = err
		}
	}
	return failures
}

// plugChanged drops what the batteries were last seen doing.
func (s *sampler) plugChanged() {
	for _, e := range s.entries {
		e.history.plugChanged()
	}
}

// survey sums up the latest answers.
func (s *sampler) survey() (found survey) {
	var batteries []*entry
	for _, dir := range slices.Sorted(maps.Keys(s.entries)) {
		switch e := s.entries[dir]; {
		case e.kind == kindUnknown:
			found.unidentified = true
			found.levelAwaited = found.levelAwaited || e.history.isNew()
		case e.kind == kindBattery:
			batteries = append(batteries, e)
		case e.kind == kindIgnored:
		case e.failure() != nil && !e.wasOffline:
			found.silent = true
		case e.online:
			found.online = true
		default:
			found.offline = true
		}
	}
	for _, e := range batteries {
		said := e.battery
		if e.pending() {
			said = unknownBattery
		}
		p := e.history.judge(said, e.failure() != nil, found.online)
		p.name = filepath.Base(e.dir)
		found.batteries = append(found.batteries, p)
	}
	if found.unplugged() {
		found.batteries.assumeDischarging()
	}
	return found
}
