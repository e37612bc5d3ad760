package evdev

import (
	"errors"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/inotify"
)

// watchFolder watches the folder of nodes, or as near to it as exists.
func (in *Input) watchFolder() error {
	if in.watcher == nil {
		// IN_ATTRIB is there because udev sets a node's mode after it is made.
		watcher, err := inotify.New(in.options.Dir, unix.IN_ATTRIB|unix.IN_DELETE)
		if err != nil {
			return err
		}
		in.watcher, in.changes = watcher, make(chan inotify.Change)
		go forward(watcher, in.changes)
	}
	return in.watcher.WatchNearest()
}

// forward closes to once the watcher fails or is closed.
func forward(watcher *inotify.Watcher, to chan<- inotify.Change) {
	defer close(to)
	for {
		changes, err := watcher.Read()
		if err != nil {
			return
		}
		for _, change := range changes {
			to <- change
		}
	}
}

func (in *Input) folderChanged(change inotify.Change, watching bool) {
	switch {
	case !watching:
		in.stopWatching()
		in.fail("", errors.New("inotify failed"))
	case change.Name == "":
		in.scan()
	default:
		in.checkNode(change.Name)
	}
}

func (in *Input) stopWatching() {
	if in.watcher == nil {
		return
	}
	in.watcher.Close()
	for range in.changes { //nolint:revive // Draining lets forward end.
	}
	in.watcher, in.changes = nil, nil
}
