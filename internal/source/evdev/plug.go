package evdev

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/source"
	"acpid-ng/internal/source/clock"
)

// checkNode opens a node, unless its device is open already. It removes a device
// that has been unplugged.
func (in *Input) checkNode(node string) {
	if !strings.HasPrefix(node, nodePrefix) {
		return
	}
	if d := in.devices[node]; d != nil {
		if !d.unplugged() {
			return
		}
		in.remove(d)
	}
	delete(in.keyboards, node)
	switch err := in.openDevice(node); {
	case err == nil:
		delete(in.failures, node)
	case !isNothingToRead(err):
		in.fail(node, err)
	case in.failures[node] != nil:
		delete(in.failures, node)
		in.report(node, source.Gone, "")
	}
}

func isNothingToRead(err error) bool {
	return slices.ContainsFunc([]error{errIrrelevant, unix.ENOENT, unix.ENODEV, unix.ENXIO, unix.ENOTTY},
		func(target error) bool { return errors.Is(err, target) })
}

func (in *Input) openDevice(node string) error {
	file, err := openNode(filepath.Join(in.options.Dir, node))
	if err != nil {
		return err
	}
	d := in.newDevice(node, file)
	err = d.identify(in.options.Bindings)
	in.keyboards[node] = d.isKeyboard()
	if err == nil {
		err = d.stampMonotonic()
	}
	if err == nil {
		d.on, err = d.handle.switchesOn()
	}
	if err != nil {
		in.toClose = append(in.toClose, file)
		return err
	}
	in.env.Store.Keep(storePrefix+node, file)
	in.add(d)
	return nil
}

// inherit takes over a device from the last process. The descriptor of one
// that has gone fails here, and scan opens whatever now has its node.
func (in *Input) inherit(node string, file *os.File) {
	d := in.newDevice(node, file)
	err := d.identify(in.options.Bindings)
	if d.handle.RawConn != nil {
		d.inheritGrab()
	}
	if err != nil {
		d.ungrab()
		in.env.Store.Drop(storePrefix + node)
		in.toClose = append(in.toClose, file)
		return
	}
	// Positions are read before the queue, so that the baseline is never ahead
	// of the events and makes none of them look like no change.
	err = in.peekSwitches(d)
	d.bound.catchingUp = true
	d.flush()
	d.bound.catchingUp = false
	d.bound.interrupt(clock.Uptime())
	_ = d.stampMonotonic() // It fails only if the device has gone.
	in.keyboards[node] = d.isKeyboard()
	if err != nil {
		d.on, _ = d.handle.switchesOn() // If it has gone, its reader will tell.
	}
	in.add(d)
}

func (in *Input) peekSwitches(d *device) error {
	if d.switches.empty() {
		return nil
	}
	file, err := d.reopen()
	if err != nil {
		return err
	}
	in.toClose = append(in.toClose, file)
	fresh, err := handleOf(file)
	if err == nil {
		d.on, err = fresh.switchesOn()
	}
	return err
}

func (in *Input) newDevice(node string, file *os.File) *device {
	return &device{
		file: file, sink: in.env.Sink, path: filepath.Join(in.options.Dir, node),
		translator: translator{node: node, table: in.table, emit: in.env.Emit, thinkPadMute: in.options.ThinkPadMute, everyKey: in.options.EveryKey},
	}
}

func (in *Input) add(d *device) {
	d.emitBaseline()
	in.mu.Lock()
	in.devices[d.node] = d
	in.mu.Unlock()
	in.report(d.node, source.OK, d.name)
}

func (in *Input) remove(d *device) {
	in.mu.Lock()
	delete(in.devices, d.node)
	in.mu.Unlock()
	delete(in.keyboards, d.node)
	// Closing does not end a grab while systemd has its copy.
	d.ungrab()
	in.env.Store.Drop(storePrefix + d.node)
	_ = d.file.Close()
	d.mu.Lock()
	d.forgetKeys()
	d.releaseSwitches()
	d.mu.Unlock()
	in.report(d.node, source.Gone, "")
}
