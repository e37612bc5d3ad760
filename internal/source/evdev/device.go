package evdev

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
)

const (
	recordsPerRead = 64
	// acpiButtonPhys ends the physical path of the ACPI button driver's devices.
	acpiButtonPhys = "/button/input0"
	// keyWakeup is no press on an ACPI button: the driver sends it after every sleep, whatever woke the machine.
	keyWakeup = 143
)

var errIrrelevant = errors.New("no key or switch of interest")

// A device is an open event node that has keys or switches of interest.
type device struct {
	file     *os.File
	handle   handle
	sink     source.Sink
	path     string
	followed bool
	// keys holds all keys that it has, and bindings are those that it can serve.
	keys     bitmap
	bindings []*event.Binding
	grabbed  bool
	// grabObstacle says why a grab that a binding wants is not in force.
	grabObstacle error

	// mu is held from a read until its events are emitted, which keeps them in
	// order between the device's goroutine and Flush.
	mu     sync.Mutex
	buffer []byte
	translator
}

func openNode(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
}

func handleOf(file *os.File) (handle, error) {
	raw, err := file.SyscallConn()
	return handle{raw}, err
}

// reopen returns a second descriptor, to ask for the state of keys or switches.
// Asking on the device's own would remove their events from its queue.
func (d *device) reopen() (*os.File, error) { return openNode(d.path) }

func keysDown(file *os.File) (down bitmap, err error) {
	h, err := handleOf(file)
	if err == nil {
		err = ioctl(h, fromKernel, getKeys, &down)
	}
	return down, err
}

// identify asks the device what it is, and masks all that is neither in the table nor bound.
func (d *device) identify(bindings []*event.Binding) (err error) {
	if d.handle, err = handleOf(d.file); err != nil {
		return err
	}
	keys, keysErr := d.handle.capabilities(unix.EV_KEY)
	switches, switchesErr := d.handle.capabilities(unix.EV_SW)
	id, idErr := d.handle.id()
	if err := cmp.Or(keysErr, switchesErr, idErr); err != nil {
		return fmt.Errorf("ask for its keys and switches: %w", err)
	}
	d.keys, d.switches, d.id = keys, switches.and(d.table.switchCodes), id
	// A device may lack either text.
	name, _ := d.handle.text(getName)
	d.phys, _ = d.handle.text(getPhys)
	d.name, d.acpiButton = cmp.Or(name, d.node), strings.HasSuffix(d.phys, acpiButtonPhys)
	if d.acpiButton {
		d.keys.set(keyWakeup, false)
	}
	d.firmwarePath = firmwarePath(d.file)
	d.buffer = make([]byte, recordsPerRead*recordSize(longSize))
	return d.bind(bindings)
}

// mask has the kernel hold back all but these keys and the table's switches. Scan codes
// pass until the first has come, since acpid's lines depend on whether one has.
// So if an inherited descriptor has them masked, the last process saw one.
func (d *device) mask(keys bitmap) error {
	misc, err := d.handle.allowed(unix.EV_MSC)
	if err != nil {
		return err
	}
	d.sentScanCode = !misc.has(mscScan)
	return cmp.Or(
		d.handle.allow(unix.EV_KEY, keys),
		d.handle.allow(unix.EV_SW, d.table.switchCodes),
		d.handle.allow(unix.EV_MSC, misc.and(bitmapOf(mscScan))),
		d.handle.allow(typeMask, bitmapOf(unix.EV_SYN, unix.EV_KEY, unix.EV_SW, unix.EV_MSC)),
	)
}

func firmwarePath(file *os.File) string {
	info, err := file.Stat()
	if err != nil {
		return ""
	}
	number := deviceNumber(info)
	parent := fmt.Sprintf("/sys/dev/char/%d:%d/device/device/", unix.Major(number), unix.Minor(number))
	return cmp.Or(sysfs.Attribute(parent, "path"), sysfs.Attribute(parent, "firmware_node/path"))
}

func deviceNumber(info os.FileInfo) uint64 {
	return uint64(info.Sys().(*syscall.Stat_t).Rdev) //nolint:unconvert // It is narrower on mips.
}

// unplugged is true even if another device has taken the node's name since.
func (d *device) unplugged() bool {
	_, err := d.handle.capabilities(unix.EV_SW)
	return errors.Is(err, unix.ENODEV)
}

// follow emits events until the device fails or its file is closed.
func (d *device) follow() error {
	var readErr error
	readSome := func(fd uintptr) bool {
		var size int
		size, readErr = d.readBatch(fd)
		return size > 0 || readErr != nil
	}
	for {
		if err := cmp.Or(d.handle.Read(readSome), readErr); errors.Is(err, os.ErrDeadlineExceeded) {
			d.completeGestures()
		} else if err != nil {
			return err
		}
	}
}

// flush emits what is queued. It ignores errors, which follow will get too.
func (d *device) flush() {
	_ = d.handle.Control(func(fd uintptr) {
		for size := len(d.buffer); size == len(d.buffer); {
			size, _ = d.readBatch(fd)
		}
	})
}

// readBatch does not wait: it returns 0 if nothing is queued.
func (d *device) readBatch(fd uintptr) (size int, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	size, err = unix.Read(int(fd), d.buffer)
	if errors.Is(err, unix.EAGAIN) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	scanCodesMasked := d.sentScanCode
	now := clock.Uptime()
	for data := range slices.Chunk(d.buffer[:size], recordSize(longSize)) {
		// Until stampMonotonic, the stamps are by the wall clock, which is far ahead.
		d.recordTime = min(decodeTime(data, longSize), now)
		d.translate(decodeRecord(data, longSize))
	}
	if len(d.bound.watches) > 0 {
		d.setAlarmLocked()
	}
	if d.sentScanCode && !scanCodesMasked {
		// Scan codes are keystrokes. This fails only if the device has gone.
		_ = d.handle.allow(unix.EV_MSC, bitmap{})
		clear(d.buffer)
	}
	if d.lostRecords {
		d.lostRecords = false
		d.sink.Fault(SourceName, "overflow")
		if on, err := d.handle.switchesOn(); err == nil {
			d.catchUp(on)
		}
	}
	return size, nil
}
