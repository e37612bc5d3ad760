package sessions

import (
	"context"
	"sync"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/inotify"
)

// watchSaves sends the id of each session that logind saves, or "" if any may have been.
// Nothing else shows a logout that leaves a process behind: logind sends no signal until
// the last one exits.
func (f *feed) watchSaves(ctx context.Context) (saved <-chan string, stop func()) {
	fault := func() {
		f.env.Fault(string(event.FeedSessions), "cannot watch logind's folder, so a logout shows only once its last process has exited")
	}
	watcher, err := inotify.New(f.folder, 0)
	if err != nil {
		fault()
		return nil, func() {}
	}
	ids := make(chan string)
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		if forwardNames(ctx, watcher, ids); ctx.Err() == nil {
			fault()
		}
	})
	return ids, func() {
		cancel()
		watcher.Close()
		running.Wait()
	}
}

// forwardNames returns when the watcher fails or ctx ends. Its first name is empty.
func forwardNames(ctx context.Context, watcher *inotify.Watcher, names chan<- string) {
	var err error
	for changes := []inotify.Change{{}}; err == nil; changes, err = watcher.Read() {
		for _, change := range changes {
			if change.Name == "" && watcher.WatchNearest() != nil {
				return
			}
			select {
			case names <- change.Name:
			case <-ctx.Done():
				return
			}
		}
	}
}
