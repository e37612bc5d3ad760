package devices

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/machine"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	// probeDelay is when the connectors are read a second time. Some drivers send
	// their uevent first, and learn the status only when the desktop probes for it.
	probeDelay  = 2 * time.Second
	statusLimit = time.Second
)

// externalTypes are the kinds of connector that a display is plugged into. All others
// are built in or virtual: Unknown is the firmware's framebuffer, and USB may be a
// MacBook's Touch Bar. Counting one of those would keep a closed laptop awake.
var externalTypes = []string{
	"VGA", "DVI-I", "DVI-D", "DVI-A", "DP", "HDMI-A", "HDMI-B", "Composite", "SVIDEO", "Component", "DIN", "TV",
}

type displayFeed struct {
	feed
	receive    func() (netlink.Uevent, error)
	close      func() error
	folder     string
	probeDelay time.Duration
	// changed holds a request to read the connectors.
	changed chan struct{}

	// These belong to Run.
	connected []string
	stateSet  bool
	// complete is set once every connector has been read. Until then, what is found is no change.
	complete bool
}

func openDisplays(f feed) (*displayFeed, error) {
	// The connectors are read anew at each start, so the socket need not outlive the process.
	uevents, err := netlink.OpenUevents(nil, string(f.name))
	if err != nil {
		return nil, err
	}
	return &displayFeed{
		feed: f, receive: uevents.Receive, close: uevents.Close,
		folder: filepath.Join(sysfs.Root, "class/drm"), probeDelay: probeDelay, changed: make(chan struct{}, 1),
	}, nil
}

// Woke reads the connectors again, since a change during a sleep may have no uevent.
func (d *displayFeed) Woke() { d.requestReading() }

func (d *displayFeed) requestReading() {
	select {
	case d.changed <- struct{}{}:
	default:
	}
}

func (d *displayFeed) Run(ctx context.Context) {
	defer d.report(source.Gone, "")
	var listening sync.WaitGroup
	defer listening.Wait()
	defer func() { _ = d.close() }()
	listening.Go(func() { d.listen(ctx) })

	d.report(source.OK, "")
	var again <-chan time.Time
	for {
		d.retryAfter(ctx, d.catchUp(), d.catchUp)
		select {
		case <-d.changed:
			again = time.After(d.probeDelay)
		case <-again:
		case <-ctx.Done():
			return
		}
	}
}

func (d *displayFeed) listen(ctx context.Context) {
	d.follow(ctx, func() error {
		uevent, err := d.receive()
		if err == nil && uevent.Subsystem == "drm" {
			d.requestReading()
		}
		return err
	}, func() error {
		d.requestReading()
		return nil
	})
}

// catchUp reads the connectors, and tells what has changed.
func (d *displayFeed) catchUp() error {
	before := d.connected
	now, err := connectedDisplays(d.folder, before)
	if external := len(now) > 0; !d.stateSet || external != (len(before) > 0) {
		d.SetState(d.name, machine.State{ExternalDisplay: external})
	}
	if d.complete {
		d.emitMissing(event.DisplayDisconnect, before, now)
		d.emitMissing(event.DisplayConnect, now, before)
	}
	d.connected, d.stateSet, d.complete = now, true, d.complete || err == nil
	return err
}

// emitMissing emits an event for each of the connectors that others lacks.
func (d *displayFeed) emitMissing(name event.Name, connectors, others []string) {
	for _, connector := range connectors {
		if !slices.Contains(others, connector) {
			d.Emit(event.New(name, connector, event.Fields{event.FieldConnector: connector}))
		}
	}
}

// connectedDisplays lists the external connectors that have a display. What it cannot
// read stays as before. Reading status returns the kernel's last result, and probes nothing.
//
// Unlike logind it ignores "enabled", which changes without a uevent, and is off for a
// display that is blanked or has just been plugged in.
func connectedDisplays(folder string, before []string) (now []string, failure error) {
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return before, err
	}
	for _, entry := range entries {
		connector, external := externalConnector(entry.Name())
		if !external {
			continue
		}
		status, err := sysfs.Read(filepath.Join(folder, entry.Name()), "status", statusLimit)
		connected := status == "connected"
		if removed := errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENODEV); err != nil && !removed {
			connected, failure = slices.Contains(before, connector), fmt.Errorf("read the status of %s: %w", connector, err)
		}
		if connected {
			now = append(now, connector)
		}
	}
	return now, failure
}

// externalConnector takes a name such as card0-HDMI-A-1. The kernel numbers the
// connectors of a type across all cards, so the name is unique without its card.
func externalConnector(name string) (connector string, external bool) {
	_, connector, _ = strings.Cut(name, "-")
	number := strings.LastIndexByte(connector, '-')
	return connector, number > 0 && slices.Contains(externalTypes, connector[:number])
}
