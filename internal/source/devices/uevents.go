package devices

import (
	"context"
	"path"
	"sync"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	ueventSocket = "uevents-feed"
	// driverPatience is how long udev has to load a driver for a new device.
	driverPatience = 3 * time.Second
	// scanPatience bounds what the first scan can add to a start or a reload.
	scanPatience = time.Second
)

// ueventStream is what the feed needs of netlink.Uevents.
type ueventStream interface {
	Receive() (netlink.Uevent, error)
	Close() error
	Forget()
}

type ueventFeed struct {
	feed
	stream   ueventStream
	patience time.Duration

	// mu is held while emitting, so that a timer's event keeps its place among the others.
	mu   sync.Mutex
	tree *tree
	// unclaimed holds a timer for each new device that has no driver yet.
	unclaimed map[string]*time.Timer
}

func openUevents(f feed) (*ueventFeed, error) {
	stream, err := netlink.OpenUevents(f.Store, ueventSocket)
	if err != nil {
		return nil, err
	}
	return newUeventFeed(f, stream, sysfs.Root), nil
}

// newUeventFeed scans sysfs, so stream must be listening already. If the scan
// is slow it goes on behind, and the uevents wait for it.
func newUeventFeed(f feed, stream ueventStream, root string) *ueventFeed {
	defer f.report(source.OK, "")
	u := &ueventFeed{feed: f, stream: stream, patience: driverPatience, unclaimed: map[string]*time.Timer{}}
	known, scanned := f.inherit(), make(chan struct{})
	u.mu.Lock()
	go func() {
		defer close(scanned)
		defer u.mu.Unlock()
		u.tree = newTree(root, known)
	}()
	select {
	case <-scanned:
	case <-time.After(scanPatience):
	}
	return u
}

func (u *ueventFeed) Run(ctx context.Context) {
	defer u.stream.Close()
	defer context.AfterFunc(ctx, func() { _ = u.stream.Close() })()
	u.follow(ctx, u.receive, u.catchUp)
	if unneeded(ctx) {
		u.stream.Forget()
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	for devpath := range u.unclaimed {
		u.stopWaiting(devpath)
	}
	u.finish(ctx, u.tree.known)
}

func (u *ueventFeed) receive() error {
	uevent, err := u.stream.Receive()
	if err != nil {
		return err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.emitAll(u.tree.apply(uevent))
	switch {
	case madeUp(uevent):
	case uevent.Action == "add":
		u.awaitDriver(uevent)
	case uevent.Action == "bind", uevent.Action == "remove":
		u.stopWaiting(uevent.DevPath)
	}
	return nil
}

func (u *ueventFeed) catchUp() error {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.emitAll(u.tree.reread())
	return nil
}

// awaitDriver stands in for the word that Linux never sends: that no driver wants a device.
func (u *ueventFeed) awaitDriver(uevent netlink.Uevent) {
	root, devpath := u.tree.root, uevent.DevPath
	if uevent.Vars["MODALIAS"] == "" || !sysfs.Exists(path.Join(root, "bus", uevent.Subsystem, "devices", path.Base(devpath))) {
		return
	}
	u.stopWaiting(devpath)
	var timer *time.Timer
	timer = time.AfterFunc(u.patience, func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		if u.unclaimed[devpath] != timer {
			return
		}
		delete(u.unclaimed, devpath)
		if sysfs.Exists(root+devpath) && !sysfs.Exists(root+devpath+"/driver") {
			u.emitAll(u.tree.events(devpath, describe(root, uevent), event.DriverMissing))
		}
	})
	u.unclaimed[devpath] = timer
}

func (u *ueventFeed) stopWaiting(devpath string) {
	if timer := u.unclaimed[devpath]; timer != nil {
		timer.Stop()
		delete(u.unclaimed, devpath)
	}
}
