package devices

import (
	"context"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
)

// A state is what a feed knows to exist. A stored Fields value never changes,
// so events may share it.
type state map[string]event.Fields

func (s state) sortedKeys() []string { return slices.Sorted(maps.Keys(s)) }

// with returns a copy of fields that has one more.
func with(fields event.Fields, key, value string) event.Fields {
	more := make(event.Fields, len(fields)+1)
	maps.Copy(more, fields)
	more[key] = value
	return more
}

func (f feed) stateName() string { return string(f.name) + "-state" }

// finish takes the feed out of the status. Unless it is unneeded, it leaves
// its state to the next process, which can then tell what changed in between.
func (f feed) finish(ctx context.Context, known state) {
	defer f.report(source.Gone, "")
	f.handOver(ctx, f.stateName(), known)
}

// handOver leaves a state to the next process under name, and reports whether it has.
func (f feed) handOver(ctx context.Context, name string, s state) bool {
	if f.Store == nil || source.Unneeded(ctx) {
		return false
	}
	err := f.saveState(name, s)
	if err != nil {
		f.Log.Warn("cannot keep a feed's state for the next start", "feed", f.name, "error", err)
	}
	return err == nil
}

func (f feed) saveState(name string, known state) error {
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), name)
	defer file.Close()
	if _, err := file.WriteString(known.encode()); err != nil {
		return err
	}
	f.Store.Keep(name, file)
	return nil
}

// inherit returns the state that the last process left with finish, or nil.
func (f feed) inherit() state { return f.takeOver(f.stateName()) }

// takeOver returns the state that was handed over under name, or nil. It is dropped
// from the store at once: after a crash it would be stale, and repeat events.
func (f feed) takeOver(name string) state {
	file := f.Store.Take(name)
	if file == nil {
		return nil
	}
	defer file.Close()
	f.Store.Drop(name)
	text, err := io.ReadAll(io.NewSectionReader(file, 0, math.MaxInt64))
	if err != nil || len(text) == 0 {
		return nil
	}
	return decodeState(string(text))
}

// encode writes "=key" and then "field=value" items, each ended by a NUL: the
// one byte that the kernel's strings never hold.
func (s state) encode() string {
	var text strings.Builder
	for key, fields := range s {
		text.WriteString("=" + key + "\x00")
		for name, value := range fields {
			text.WriteString(name + "=" + value + "\x00")
		}
	}
	return text.String()
}

func decodeState(text string) state {
	known, fields := state{}, event.Fields{}
	for item := range strings.SplitSeq(text, "\x00") {
		switch name, value, found := strings.Cut(item, "="); {
		case !found:
		case name == "":
			fields = event.Fields{}
			known[value] = fields
		default:
			fields[name] = value
		}
	}
	return known
}
