package evdev

import (
	"encoding/binary"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type rawRecord[Long uint | uint32 | uint64] struct {
	Seconds, Microseconds Long
	Type, Code            uint16
	Value                 int32
}

func TestRecordLayout(t *testing.T) {
	narrow, _ := binary.Append(nil, binary.NativeEndian, rawRecord[uint32]{7, 8, unix.EV_KEY, 116, -2})
	wide, _ := binary.Append(nil, binary.NativeEndian, rawRecord[uint64]{7, 8, unix.EV_KEY, 116, -2})
	for long, data := range map[int][]byte{4: narrow, 8: wide} {
		if got := decodeTime(data, long); got != 7*time.Second+8*time.Microsecond {
			t.Errorf("with %d-byte longs the time is %s", long, got)
		}
		if got := decodeRecord(data, long); got != (record{unix.EV_KEY, 116, -2}) || recordSize(long) != len(data) {
			t.Errorf("with %d-byte longs: %+v in %d bytes, want %d", long, got, recordSize(long), len(data))
		}
	}
	if got, want := recordSize(longSize), int(unsafe.Sizeof(rawRecord[uint]{})); got != want {
		t.Errorf("a record here has %d bytes, want %d", got, want)
	}
}

func TestRequestNumbers(t *testing.T) {
	common, odd := [2]uintptr{0x40104593, 0x80104592}, [2]uintptr{0x80104593, 0x40104592}
	for goarch, want := range map[string][2]uintptr{
		"amd64": common, "386": common, "arm": common, "arm64": common, "riscv64": common, "s390x": common, "loong64": common,
		"ppc64le": odd, "ppc64": odd, "mipsle": odd, "mips64": odd, "sparc64": odd,
	} {
		size := unsafe.Sizeof(inputMask{})
		if got := [2]uintptr{request(goarch, toKernel, 'E', setMask, size), request(goarch, fromKernel, 'E', getMask, size)}; got != want {
			t.Errorf("%s: got %#x, want %#x", goarch, got, want)
		}
	}
	if request(runtime.GOARCH, toKernel, 'T', 202, 4) != unix.TUNSETIFF || request(runtime.GOARCH, fromKernel, 'T', 207, 4) != unix.TUNGETFEATURES {
		t.Error("the numbers differ from those of the kernel's headers")
	}
}
