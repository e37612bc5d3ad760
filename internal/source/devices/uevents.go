package devices

import (
	"context"
	"errors"
	"os"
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
	heldEvents   = "uevents-held"
	// driverTimeout is how long udev has to load a driver for a new device.
	driverTimeout = 3 * time.Second
	// scanTimeout bounds what the first scan can add to a start or a reload.
	scanTimeout = time.Second
)

// ueventStream is what the feed needs of netlink.DeviceMonitor.
type ueventStream interface {
	Receive(deadline time.Time) (netlink.DeviceMessage, error)
	Close() error
	Forget()
}

type ueventFeed struct {
	feed
	stream        ueventStream
	driverTimeout time.Duration

	// mu is held while emitting, so that a timer's event keeps its place among the others.
	mu     sync.Mutex
	tree   *tree
	keeper *keeper
	queue  udevQueue
	// driverless holds a timer for each new device that has no driver yet.
	driverless map[string]*time.Timer
}

func openUevents(f feed) (*ueventFeed, error) {
	stream, err := netlink.OpenDeviceMonitor(f.Store, ueventSocket)
	if err != nil {
		return nil, err
	}
	return newUeventFeed(f, stream, sysfs.Root), nil
}

// newUeventFeed scans sysfs, so stream must be listening already. A scan that
// outlasts scanTimeout goes on in the background, and the uevents wait for it.
func newUeventFeed(f feed, stream ueventStream, root string) *ueventFeed {
	defer f.report(source.OK, "")
	u := &ueventFeed{feed: f, stream: stream, driverTimeout: driverTimeout, driverless: map[string]*time.Timer{}}
	u.queue = udevQueue{feed: f, udev: hostUdev, sysfsRoot: root, lastCheck: time.Now()}
	var held, known state
	u.queue.keeper, held = f.keep(heldEvents)
	u.queue.restore(held)
	u.keeper, known = f.keepState()
	scanned := make(chan struct{})
	u.mu.Lock()
	go func() {
		defer close(scanned)
		defer u.mu.Unlock()
		u.tree = newTree(root, known)
		u.keeper.save(u.tree.known)
	}()
	select {
	case <-scanned:
	case <-time.After(scanTimeout):
	}
	return u
}

func (u *ueventFeed) Run(ctx context.Context) {
	defer u.stream.Close()
	defer context.AfterFunc(ctx, func() { _ = u.stream.Close() })()
	u.follow(ctx, u.receive, u.catchUp)
	if source.Unneeded(ctx) {
		u.stream.Forget()
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	for devpath := range u.driverless {
		u.stopWaiting(devpath)
	}
	if !u.queue.keeper.close(ctx) {
		u.queue.flush()
	}
	u.finish(ctx, u.keeper)
}

func (u *ueventFeed) receive() error {
	u.mu.Lock()
	deadline := u.queue.deadline()
	u.mu.Unlock()
	message, err := u.stream.Receive(deadline)
	u.mu.Lock()
	defer u.mu.Unlock()
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		u.queue.expire()
	case err != nil:
		return err
	case message.FromUdev:
		u.queue.answer(message.Uevent)
	default:
		u.apply(message.Uevent)
	}
	return nil
}

// apply makes a uevent's events at once, since the device may be gone when udev has finished.
func (u *ueventFeed) apply(uevent netlink.Uevent) {
	events := u.tree.apply(uevent)
	u.keeper.save(u.tree.known)
	u.queue.add(events, uevent.Vars["SEQNUM"], awaitingAnswer)
	switch {
	case isSynthetic(uevent):
	case uevent.Action == "add":
		u.awaitDriver(uevent)
	case uevent.Action == "bind", uevent.Action == "remove":
		u.stopWaiting(uevent.DevPath)
	}
}

func (u *ueventFeed) catchUp() error {
	u.mu.Lock()
	defer u.mu.Unlock()
	events := u.tree.reread()
	u.keeper.save(u.tree.known)
	u.queue.addAfterOverflow(events)
	return nil
}

// awaitDriver emits driver.missing if a new device has no driver after
// driverTimeout. Linux sends no uevent for that.
func (u *ueventFeed) awaitDriver(uevent netlink.Uevent) {
	root, devpath := u.tree.root, uevent.DevPath
	if uevent.Vars["MODALIAS"] == "" || !sysfs.Exists(path.Join(root, "bus", uevent.Subsystem, "devices", path.Base(devpath))) {
		return
	}
	u.stopWaiting(devpath)
	var timer *time.Timer
	timer = time.AfterFunc(u.driverTimeout, func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		if u.driverless[devpath] != timer {
			return
		}
		delete(u.driverless, devpath)
		if sysfs.Exists(root+devpath) && !sysfs.Exists(root+devpath+"/driver") {
			u.queue.add(u.tree.events(devpath, describe(root, uevent), event.DriverMissing), uevent.Vars["SEQNUM"], awaitingTurn)
		}
	})
	u.driverless[devpath] = timer
}

func (u *ueventFeed) stopWaiting(devpath string) {
	if timer := u.driverless[devpath]; timer != nil {
		timer.Stop()
		delete(u.driverless, devpath)
	}
}
