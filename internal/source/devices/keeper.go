package devices

import (
	"context"
	"io"
	"maps"
	"math"
	"os"
	"reflect"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
)

// keeperSlack is how much a keeper's file may grow beyond twice its first size.
const keeperSlack = 64 << 10

// A keeper has a state in the descriptor store, from which the next process can tell what
// changed in between. A feed saves before it emits, so that no crash repeats an event.
// A nil keeper keeps nothing.
type keeper struct {
	feed
	storedAs    string
	file        *os.File
	saved       state
	size, limit int
	warned      bool
}

// keep also returns what the last process kept under the name, or nil.
func (f feed) keep(name string) (*keeper, state) {
	if f.Store == nil {
		return nil, nil
	}
	k := &keeper{feed: f, storedAs: name, file: f.Store.Take(name)}
	if k.file == nil {
		return k, nil
	}
	text, err := io.ReadAll(io.NewSectionReader(k.file, 0, math.MaxInt64))
	if err != nil || len(text) == 0 {
		return k, nil
	}
	return k, decodeState(string(text))
}

func (f feed) keepState() (*keeper, state) { return f.keep(string(f.name) + "-state") }

// save appends the differences. At first, and when the file has grown, it starts a new one.
func (k *keeper) save(now state) {
	if k == nil {
		return
	}
	var err error
	if k.size < k.limit {
		err = k.write(k.update(now))
	} else {
		err = k.rewrite(now)
	}
	if err != nil {
		k.drop()
		if !k.warned {
			k.warned = true
			k.Log.Warn("cannot keep a feed's state for the next start", "feed", k.name, "error", err)
		}
	}
}

// update brings saved up to date, and returns what that took.
func (k *keeper) update(now state) state {
	changes := state{}
	for key, fields := range now {
		if before, known := k.saved[key]; !known || !sameFields(before, fields) {
			changes[key], k.saved[key] = fields, fields
		}
	}
	for key := range k.saved {
		if _, stays := now[key]; !stays {
			changes[key] = nil
			delete(k.saved, key)
		}
	}
	return changes
}

// sameFields is quick for a value that has not been replaced, as nearly all of a large state are.
func sameFields(a, b event.Fields) bool {
	return reflect.ValueOf(a).UnsafePointer() == reflect.ValueOf(b).UnsafePointer() || maps.Equal(a, b)
}

func (k *keeper) write(changes state) error {
	if len(changes) == 0 {
		return nil
	}
	n, err := k.file.WriteString(changes.encode())
	k.size += n
	return err
}

func (k *keeper) rewrite(now state) error {
	fd, err := unix.MemfdCreate(k.storedAs, unix.MFD_CLOEXEC)
	if err != nil {
		return err
	}
	k.saved = state{}
	file := os.NewFile(uintptr(fd), k.storedAs)
	size, err := file.WriteString(k.update(now).encode())
	// The store has no state only between these two messages.
	k.drop()
	k.file, k.size, k.limit = file, size, 2*size+keeperSlack
	if err != nil {
		return err
	}
	k.Store.Keep(k.storedAs, file)
	k.Store.Flush()
	return nil
}

func (k *keeper) drop() {
	if k.file != nil {
		k.Store.Drop(k.storedAs)
		_ = k.file.Close()
	}
	k.file, k.size, k.limit = nil, 0, 0
}

// close reports whether the state stays for the next process. It does unless the feed is unneeded.
func (k *keeper) close(ctx context.Context) (kept bool) {
	if k == nil || k.file == nil {
		return false
	}
	if source.Unneeded(ctx) {
		k.drop()
		return false
	}
	_ = k.file.Close()
	return true
}

// finish takes the feed out of the status.
func (f feed) finish(ctx context.Context, k *keeper) {
	k.close(ctx)
	f.report(source.Gone, "")
}
