package evdev

import (
	"encoding/binary"
	"math/bits"
	"runtime"
	"strings"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Codes and values from linux/input-event-codes.h.
const (
	synDropped = 3
	mscScan    = 4
	keyCount   = 0x300

	keyReleased = 0
	keyPressed  = 1
	keyRepeated = 2
)

// Numbers of the ioctls in linux/input.h.
const (
	getName         = 0x06
	getPhys         = 0x07
	getSwitches     = 0x1b
	getCapabilities = 0x20 // plus the event type
	getMask         = 0x92
	setMask         = 0x93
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
	errno := unix.EINTR
	for errno == unix.EINTR {
		err := h.Control(func(fd uintptr) {
			_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, req, uintptr(unsafe.Pointer(argument)))
		})
		if err != nil {
			return err
		}
	}
	if errno != 0 {
		return errno
	}
	return nil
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
