package evdev

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

// Codes and values from linux/input-event-codes.h.
const (
	synReport  = 0
	synDropped = 3
	mscScan    = 4
	keyCount   = event.KeyCodes

	keyReleased = 0
	keyPressed  = 1
	keyRepeated = 2
)

// Numbers of the ioctls in linux/input.h.
const (
	getID           = 0x02
	getName         = 0x06
	getPhys         = 0x07
	getKeys         = 0x18
	getSwitches     = 0x1b
	getCapabilities = 0x20 // plus the event type
	setGrab         = 0x90
	getMask         = 0x92
	setMask         = 0x93
	setClock        = 0xa0
)

const (
	// longSize is that of the kernel's long, as this process sees it.
	longSize = bits.UintSize / 8
	// typeMask stands in place of an event type for the mask of types.
	typeMask = 0
	textSize = 256
)

// A record is a struct input_event without its time.
type record struct {
	kind, code uint16
	value      int32
}

// recordSize counts two longs of time, even where time_t is wider than a long.
func recordSize(long int) int { return 2*long + 8 }

func decodeRecord(data []byte, long int) record {
	data = data[2*long:]
	order := binary.NativeEndian
	return record{order.Uint16(data), order.Uint16(data[2:]), int32(order.Uint32(data[4:]))}
}

func decodeTime(data []byte, long int) time.Duration {
	order := binary.NativeEndian
	seconds, microseconds := uint64(order.Uint32(data)), uint64(order.Uint32(data[4:]))
	if long == 8 {
		seconds, microseconds = order.Uint64(data), order.Uint64(data[8:])
	}
	return time.Duration(seconds)*time.Second + time.Duration(microseconds)*time.Microsecond
}

// A bitmap is the kernel's array of longs, with room for the codes of any type.
type bitmap [keyCount / bits.UintSize]uint

func bitmapOf(codes ...uint16) bitmap {
	var b bitmap
	for _, code := range codes {
		b.set(code, true)
	}
	return b
}

func (b *bitmap) has(code uint16) bool { return b[code/bits.UintSize]>>(code%bits.UintSize)&1 != 0 }

func (b *bitmap) set(code uint16, on bool) {
	if b.has(code) != on {
		b[code/bits.UintSize] ^= 1 << (code % bits.UintSize)
	}
}

func (b bitmap) and(other bitmap) bitmap {
	for i := range b {
		b[i] &= other[i]
	}
	return b
}

func (b bitmap) or(other bitmap) bitmap {
	for i := range b {
		b[i] |= other[i]
	}
	return b
}

func (b bitmap) without(other bitmap) bitmap {
	for i := range b {
		b[i] &^= other[i]
	}
	return b
}

func (b *bitmap) hasPart(p event.Part) bool { return b.has(p.Left) || b.has(p.Right) }

func (b *bitmap) hasChord(c event.Chord) bool {
	return !slices.ContainsFunc(c.Parts, func(p event.Part) bool { return !b.hasPart(p) })
}

func (b bitmap) empty() bool { return b == bitmap{} }

type direction int

const (
	fromKernel direction = iota
	toKernel
)

// request is the kernel's _IOC macro on the given architecture.
func request(goarch string, dir direction, group, number, size uintptr) uintptr {
	directions := [...]uintptr{fromKernel: 2 << 30, toKernel: 1 << 30}
	if strings.HasPrefix(goarch, "mips") || strings.HasPrefix(goarch, "ppc") || goarch == "sparc64" {
		directions = [...]uintptr{fromKernel: 2 << 29, toKernel: 4 << 29}
	}
	return directions[dir] | size<<16 | group<<8 | number
}

// A handle is an open event node.
type handle struct{ syscall.RawConn }

func ioctl[T any](h handle, dir direction, number uintptr, argument *T) error {
	req := request(runtime.GOARCH, dir, 'E', number, unsafe.Sizeof(*argument))
	return h.call(func(fd uintptr) error {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, req, uintptr(unsafe.Pointer(argument))); errno != 0 {
			return errno
		}
		return nil
	})
}

// call repeats a system call that a signal interrupts.
func (h handle) call(f func(fd uintptr) error) error {
	var callErr error = unix.EINTR
	for errors.Is(callErr, unix.EINTR) {
		if err := h.Control(func(fd uintptr) { callErr = f(fd) }); err != nil {
			return err
		}
	}
	return callErr
}

// grab takes the device from all other readers, or gives it back.
func (h handle) grab(taken bool) error {
	const intSize = 4
	argument := 0
	if taken {
		argument = 1
	}
	return h.call(func(fd uintptr) error {
		return unix.IoctlSetInt(int(fd), uint(request(runtime.GOARCH, toKernel, 'E', setGrab, intSize)), argument)
	})
}

func (h handle) useMonotonicClock() error {
	return ioctl(h, toKernel, setClock, new(int32(unix.CLOCK_MONOTONIC)))
}

// An inputID is a struct input_id.
type inputID struct{ _, vendor, product, _ uint16 }

func (h handle) id() (id inputID, err error) {
	err = ioctl(h, fromKernel, getID, &id)
	return id, err
}

func (h handle) text(number uintptr) (string, error) {
	var buffer [textSize]byte
	err := ioctl(h, fromKernel, number, &buffer)
	return unix.ByteSliceToString(buffer[:]), err
}

func (h handle) capabilities(kind uint16) (codes bitmap, err error) {
	err = ioctl(h, fromKernel, getCapabilities+uintptr(kind), &codes)
	return codes, err
}

// switchesOn also removes all switch events from this descriptor's queue.
func (h handle) switchesOn() (on bitmap, err error) {
	err = ioctl(h, fromKernel, getSwitches, &on)
	return on, err
}

// allow has the kernel hold back all other codes of the type from this descriptor.
func (h handle) allow(kind uint16, codes bitmap) error {
	return h.exchangeMask(toKernel, setMask, kind, &codes)
}

func (h handle) allowed(kind uint16) (codes bitmap, err error) {
	err = h.exchangeMask(fromKernel, getMask, kind, &codes)
	return codes, err
}

type inputMask struct {
	kind, size uint32
	address    uint64
}

func (h handle) exchangeMask(dir direction, number uintptr, kind uint16, codes *bitmap) error {
	// The runtime cannot see a pointer that travels as a number.
	var pinner runtime.Pinner
	pinner.Pin(codes)
	defer pinner.Unpin()
	return ioctl(h, dir, number, &inputMask{uint32(kind), uint32(unsafe.Sizeof(*codes)), uint64(uintptr(unsafe.Pointer(codes)))})
}
