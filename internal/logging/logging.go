// Package logging writes the daemon's log to the journal, syslog or a file,
// without ever making the caller wait.
package logging

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"acpid-ng/internal/event"
)

const (
	// queueSize bounds the entries that wait for a slow log. Newer ones are
	// dropped and counted.
	queueSize    = 4096
	maxValue     = 2048
	closeTimeout = time.Second
)

// An entry holds printable text only.
type entry struct {
	time    time.Time
	level   slog.Level
	message string
	fields  []field
}

type field struct{ key, value string }

// text is the entry on one line.
func (e *entry) text() string {
	var line strings.Builder
	line.WriteString(e.message)
	for _, f := range e.fields {
		value := f.value
		if value == "" || strings.ContainsAny(value, ` "=`) {
			value = `"` + strings.ReplaceAll(value, `"`, `\"`) + `"`
		}
		line.WriteString(" " + f.key + "=" + value)
	}
	return line.String()
}

// A Target is somewhere to write entries.
type Target interface {
	write(*entry) error
	close()
}

// A Log queues entries for its target.
type Log struct {
	level   slog.Level
	dropped atomic.Uint64
	done    chan struct{}
	wake    chan struct{}

	mu      sync.Mutex
	pending []*entry
	closed  bool
}

// New starts a log that takes entries of the given level and above.
func New(target Target, level slog.Level) *Log {
	l := &Log{level: level, done: make(chan struct{}), wake: make(chan struct{}, 1)}
	go l.deliver(target)
	return l
}

// Logger returns the front end of the log.
func (l *Log) Logger() *slog.Logger { return slog.New(handler{log: l}) }

// Dropped counts the entries that were lost.
func (l *Log) Dropped() uint64 { return l.dropped.Load() }

// Close writes what is queued, waiting a second at most.
func (l *Log) Close() {
	l.update(func() { l.closed = true })
	select {
	case <-l.done:
	case <-time.After(closeTimeout):
	}
}

func (l *Log) update(change func()) {
	l.mu.Lock()
	change()
	l.mu.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *Log) deliver(target Target) {
	defer close(l.done)
	defer target.close()
	var reported uint64
	for range l.wake {
		l.mu.Lock()
		batch, closed := l.pending, l.closed
		l.pending = nil
		l.mu.Unlock()
		for _, e := range batch {
			if target.write(e) != nil {
				l.dropped.Add(1)
			}
		}
		if lost := l.Dropped(); lost > reported {
			notice := &entry{time.Now(), slog.LevelWarn, "the log fell behind", []field{{"lost", strconv.FormatUint(lost-reported, 10)}}}
			if target.write(notice) == nil {
				reported = lost
			}
		}
		if closed {
			return
		}
	}
}

type handler struct {
	log    *Log
	fields []field
}

func (h handler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.log.level }
func (h handler) WithGroup(string) slog.Handler                    { return h }

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.fields = slices.Clone(h.fields)
	for _, attr := range attrs {
		h.fields = append(h.fields, toField(attr))
	}
	return h
}

func (h handler) Handle(_ context.Context, record slog.Record) error {
	e := &entry{record.Time, record.Level, clean(record.Message), slices.Clone(h.fields)}
	for attr := range record.Attrs {
		e.fields = append(e.fields, toField(attr))
	}
	h.log.update(func() {
		if len(h.log.pending) < queueSize {
			h.log.pending = append(h.log.pending, e)
		} else {
			h.log.dropped.Add(1)
		}
	})
	return nil
}

func toField(attr slog.Attr) field { return field{attr.Key, clean(attr.Value.Resolve().String())} }

func clean(text string) string {
	if len(text) > maxValue {
		text = text[:maxValue] + "..."
	}
	return event.Printable(text)
}
