package devices

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/inotify"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	// coreFolder is where systemd-coredump links a core once it is complete.
	coreFolder  = "/var/lib/systemd/coredump"
	corePattern = "/proc/sys/kernel/core_pattern"
)

type coreFeed struct {
	feed
	folder  string
	watcher *inotify.Watcher
}

func openCoreDumps(f feed, folder, patternFile string) (*coreFeed, error) {
	watcher, err := inotify.New(folder, 0)
	if err != nil {
		return nil, err
	}
	if err := watcher.Watch(); err != nil {
		watcher.Close()
		return nil, fmt.Errorf("watch %s, where systemd-coredump stores cores: %w", folder, err)
	}
	if pattern, _ := os.ReadFile(patternFile); strings.Contains(string(pattern), "systemd-coredump") {
		f.report(source.OK, "")
	} else {
		f.report(source.Absent, "kernel.core_pattern does not name systemd-coredump")
	}
	return &coreFeed{feed: f, folder: folder, watcher: watcher}, nil
}

func (c *coreFeed) Run(ctx context.Context) {
	defer c.report(source.Gone, "")
	defer c.watcher.Close()
	defer context.AfterFunc(ctx, c.watcher.Close)()
	// A crash is no state, so there is nothing to catch up with.
	c.follow(ctx, c.receive, func() error { return nil })
}

func (c *coreFeed) receive() error {
	changes, err := c.watcher.Read()
	for _, change := range changes {
		if change.Overflow {
			err = netlink.ErrOverflow
		} else if fields, isCore := parseCoreName(change.Name); isCore {
			fields[event.FieldCore] = filepath.Join(c.folder, change.Name)
			c.Emit(event.New(event.ProcessCoreDump, fields[event.FieldName], fields))
		}
	}
	return err
}

// parseCoreName reads core.COMM.UID.BOOT.PID.TIME[.zst], where COMM has its
// dots, slashes, spaces and odd bytes written as \xNN.
func parseCoreName(name string) (event.Fields, bool) {
	parts := strings.Split(name, ".")
	if len(parts) < 6 || parts[0] != "core" {
		return nil, false
	}
	return event.Fields{event.FieldName: unescape(parts[1]), event.FieldUID: parts[2], event.FieldPID: parts[4]}, true
}
