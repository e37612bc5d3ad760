//go:build laptop

// Package uinput makes up input devices for tests on the virtual laptop.
package uinput

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/clock"
)

// The ioctls of linux/uinput.h and linux/input.h, as amd64 has them.
const (
	create     = 0x5501
	setup      = 0x405c5503
	getSysname = 0x8020552c
	setType    = 0x40045564
	setKey     = 0x40045565
	setMisc    = 0x40045568
	setSwitch  = 0x4004556d
	setGrab    = 0x40044590
)

// A Device has the vendor 1209 and the product 00a1, and is unplugged when its test ends.
type Device struct {
	// Node is its name in /dev/input.
	Node string
	t    *testing.T
	file *os.File
}

// A Record is what a device sends.
type Record struct {
	Type, Code uint16
	Value      int32
	// Ago dates it back, by less than 10 s.
	Ago time.Duration
}

// Plug makes a device with these keys and switches, which can also send scan codes.
func Plug(t *testing.T, name string, keys []uint16, switches ...uint16) *Device {
	t.Helper()
	peertest.NeedGuest(t)
	if _, err := os.Stat("/sys/class/misc/uinput"); err != nil {
		peertest.Must(t, exec.Command("modprobe", "uinput").Run())
	}
	file, err := os.OpenFile("/dev/uinput", os.O_RDWR, 0)
	peertest.Must(t, err)
	d := &Device{t: t, file: file}
	t.Cleanup(d.Unplug)
	const scanCode = 4
	for request, codes := range map[uint][]uint16{setType: {unix.EV_KEY, unix.EV_SW, unix.EV_MSC}, setMisc: {scanCode}, setKey: keys, setSwitch: switches} {
		for _, code := range codes {
			peertest.Must(t, unix.IoctlSetInt(int(file.Fd()), request, int(code)))
		}
	}
	identity := [92]byte{2: 0x09, 3: 0x12, 4: 0xa1} // The ids, a name of 80 bytes and a count of effects.
	copy(identity[8:], name)
	d.exchange(setup, identity[:])
	peertest.Must(t, unix.IoctlSetInt(int(file.Fd()), create, 0))
	var sysname [32]byte
	d.exchange(getSysname, sysname[:])
	nodes, _ := filepath.Glob("/sys/class/input/" + unix.ByteSliceToString(sysname[:]) + "/event*")
	d.Node = filepath.Base(nodes[0])
	return d
}

func (d *Device) exchange(request uintptr, data []byte) {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, d.file.Fd(), request, uintptr(unsafe.Pointer(&data[0]))); errno != 0 {
		d.t.Fatal(errno)
	}
}

// Send writes each record as a packet of its own. Their times differ only by Ago, however slow the guest is.
func (d *Device) Send(records ...Record) {
	d.t.Helper()
	type inputEvent struct {
		Time       unix.Timeval
		Type, Code uint16
		Value      int32
	}
	var events []inputEvent
	now := clock.Uptime()
	for _, r := range records {
		at := unix.NsecToTimeval((now - r.Ago).Nanoseconds())
		events = append(events, inputEvent{at, r.Type, r.Code, r.Value}, inputEvent{Time: at})
	}
	peertest.Must(d.t, binary.Write(d.file, binary.NativeEndian, events))
}

// Key sends values of one key: 1 for a press, 2 for an auto-repeat and 0 for a release.
func (d *Device) Key(code uint16, values ...int32) {
	d.t.Helper()
	var records []Record
	for _, value := range values {
		records = append(records, Record{Type: unix.EV_KEY, Code: code, Value: value})
	}
	d.Send(records...)
}

// Grab takes the device as another program would, until release is called. It fails if the device is taken.
func (d *Device) Grab() (release func(), err error) {
	file, err := os.Open("/dev/input/" + d.Node)
	peertest.Must(d.t, err)
	return func() { _ = file.Close() }, unix.IoctlSetInt(int(file.Fd()), setGrab, 1)
}

// Grabbed reports whether a program has taken the device. To find out, it takes it for a moment.
func (d *Device) Grabbed() bool {
	release, err := d.Grab()
	release()
	return err != nil
}

// Unplug may be called twice.
func (d *Device) Unplug() { _ = d.file.Close() }
