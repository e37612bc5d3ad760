// Package evdev reads buttons, hotkeys, switches and the keys that rules bind from
// the kernel's input layer, and follows devices as they come and go. Other keys
// are masked in the kernel.
package evdev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/inotify"
	"acpid-ng/internal/source"
)

// SourceName is the name under which the input layer reports health and faults.
// Its devices report under their node's name, such as event3.
const SourceName = "input"

const (
	defaultDir  = "/dev/input"
	nodePrefix  = "event"
	storePrefix = "input-"
	firstRetry  = 100 * time.Millisecond
	lastRetry   = 5 * time.Second
)

// Options are the settings of an Input.
type Options struct {
	// Dir holds the event nodes. The default is /dev/input.
	Dir string
	// ThinkPadMute is acpid's --tpmutefix.
	ThinkPadMute bool
	// Bindings are in force until Bind replaces them.
	Bindings []*event.Binding
	// EveryKey, if set, unmasks all keys, and is given their moves in place of any key event.
	EveryKey func(KeyMove)
}

// A KeyMove is a key going down or up.
type KeyMove struct {
	Device, Node string
	Fields       event.Fields
	Code         uint16
	Down         bool
	// Time is the kernel's stamp.
	Time time.Duration
	// ACPIButton is set for a device that makes up a release for each press.
	ACPIButton bool
}

// Input is the source of all input devices' events. Apart from Flush, Bind and Warnings, its
// methods run on one goroutine at a time; each device is read on its own.
type Input struct {
	env     source.Env
	options Options
	table   *table
	health  source.Health
	// watcher and its changes are nil while inotify cannot be had.
	watcher *inotify.Watcher
	changes chan inotify.Change
	// failures says why a node is not open, or under "" why the folder is not followed.
	failures map[string]error
	// toClose holds files that Run closes later, since that takes the kernel
	// many milliseconds each and must not hold up the start.
	toClose []*os.File

	retry      <-chan time.Time // nil unless something has failed
	retryDelay time.Duration

	// keyboards tells which nodes are keyboards, whether they are open or not.
	keyboards    map[string]bool
	grabRetry    <-chan time.Time // nil unless a grab has to wait
	grabDelay    time.Duration
	bindRequests chan bindRequest

	readers sync.WaitGroup
	ended   chan readerEnd
	stopped chan struct{}

	// mu guards changes of devices against Flush, and the warnings.
	mu       sync.Mutex
	devices  map[string]*device
	warnings []source.RuleWarning
}

// A readerEnd says why a device's goroutine stopped.
type readerEnd struct {
	device *device
	err    error
}

// Open opens the devices that are present. Before it returns, it emits what
// was queued during a restart, and then the position of every switch.
func Open(env source.Env, options Options) (*Input, error) {
	return open(env, options, env.Store.TakeAll)
}

func open(env source.Env, options Options, takeAll func(prefix string) map[string]*os.File) (*Input, error) {
	options.Dir = cmp.Or(options.Dir, defaultDir)
	if info, err := os.Stat(options.Dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder of input devices", options.Dir)
	}
	in := &Input{
		env: env, options: options, table: newTable(),
		failures: map[string]error{}, devices: map[string]*device{},
		keyboards: map[string]bool{}, bindRequests: make(chan bindRequest),
		ended: make(chan readerEnd), stopped: make(chan struct{}),
	}
	inherited := takeAll(storePrefix)
	for _, name := range slices.Sorted(maps.Keys(inherited)) {
		in.inherit(strings.TrimPrefix(name, storePrefix), inherited[name])
	}
	in.scan()
	in.reviewGrabs()
	in.reportSource()
	return in, nil
}

// Run follows the devices until ctx ends.
func (in *Input) Run(ctx context.Context) {
	defer in.close(ctx)
	for {
		in.startReaders()
		in.reviewGrabs()
		in.closeUnused()
		in.reportSource()
		select {
		case <-ctx.Done():
			return
		case change, watching := <-in.changes:
			in.folderChanged(change, watching)
		case end := <-in.ended:
			in.readerEnded(end)
		case request := <-in.bindRequests:
			in.rebind(request.bindings)
			close(request.done)
		case <-in.grabRetry:
			in.grabRetry = nil
		case <-in.retry:
			in.retry = nil
			if in.scan(); in.retry == nil {
				in.retryDelay = 0
			}
		}
	}
}

// Flush emits what is queued on the ACPI buttons, so that the input line of a
// press can precede its netlink line. Any goroutine may call it.
func (in *Input) Flush() {
	in.mu.Lock()
	devices := slices.Collect(maps.Values(in.devices))
	in.mu.Unlock()
	for _, d := range devices {
		if d.acpiButton {
			d.flush()
		}
	}
}

func (in *Input) startReaders() {
	for _, d := range in.devices {
		if d.followed {
			continue
		}
		d.followed = true
		in.readers.Go(func() {
			err := d.follow()
			select {
			case in.ended <- readerEnd{d, err}:
			case <-in.stopped:
			}
		})
	}
}

func (in *Input) readerEnded(end readerEnd) {
	d := end.device
	if in.devices[d.node] != d {
		return
	}
	unplugged := d.unplugged()
	in.remove(d)
	if !unplugged {
		in.fail(d.node, fmt.Errorf("read: %w", end.err))
	}
}

// scan watches the folder first, so that no new device is missed.
func (in *Input) scan() {
	watchErr := in.watchFolder()
	entries, listErr := os.ReadDir(in.options.Dir)
	if errors.Is(listErr, os.ErrNotExist) {
		listErr = nil
	}
	delete(in.failures, "")
	if err := cmp.Or(watchErr, listErr); err != nil {
		in.fail("", err)
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(in.failures)), maps.Keys(in.keyboards))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		in.checkNode(name)
	}
}

// fail notes an error and plans a retry. A lack of permission is not retried:
// the watcher tells when the node's mode changes.
func (in *Input) fail(node string, err error) {
	in.failures[node] = err
	if node != "" {
		in.report(node, source.Failed, err.Error())
	}
	switch {
	case errors.Is(err, os.ErrPermission):
		return
	case errors.Is(err, unix.EMFILE), errors.Is(err, unix.ENFILE):
		in.env.Fault(SourceName, "no free descriptors")
	default:
		in.env.Fault(SourceName, "device error")
	}
	if in.retry == nil {
		in.retryDelay = longerDelay(in.retryDelay)
		in.retry = time.After(in.retryDelay)
	}
}

func longerDelay(last time.Duration) time.Duration { return min(max(2*last, firstRetry), lastRetry) }

func (in *Input) report(node string, state source.Condition, detail string) {
	in.env.Report(source.Health{Source: SourceName, Device: node, State: state, Detail: detail})
}

func (in *Input) reportSource() {
	health := source.Health{Source: SourceName, State: source.OK}
	switch {
	case len(in.devices) > 0:
		if err := in.failures[""]; err != nil {
			health.Detail = "new devices go unseen: " + err.Error()
		}
	case len(in.failures) > 0:
		first := slices.Min(slices.Collect(maps.Keys(in.failures)))
		health.State, health.Detail = source.Failed, in.failures[first].Error()
	default:
		health.State, health.Detail = source.Absent, "no device in "+in.options.Dir+" has buttons or switches"
	}
	if health != in.health {
		in.health = health
		in.env.Report(health)
	}
}

func (in *Input) closeUnused() {
	for _, file := range in.toClose {
		_ = file.Close()
	}
	in.toClose = nil
}

func (in *Input) close(ctx context.Context) {
	close(in.stopped)
	in.stopWatching()
	for node, d := range in.devices {
		if source.Unneeded(ctx) {
			in.env.Store.Drop(storePrefix + node)
		}
		_ = d.file.Close()
	}
	in.readers.Wait()
}
