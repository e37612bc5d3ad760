//go:build laptop

package evdev

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/peertest"
)

// Numbers of the ioctls in linux/uinput.h.
const (
	uinputCreate     = 0x5501
	uinputSetup      = 3
	uinputGetSysname = 44
	uinputSetType    = 100
	uinputSetKey     = 101
	uinputSetMisc    = 104
	uinputSetSwitch  = 109
)

// A gadget is an input device that a test makes up.
type gadget struct {
	t    *testing.T
	file *os.File
	node string
}

func loadUinput(t *testing.T) {
	t.Helper()
	peertest.Must(t, exec.Command("modprobe", "uinput").Run())
}

func plugIn(t *testing.T, name string, keys []uint16, switches ...uint16) *gadget {
	t.Helper()
	file, err := os.OpenFile("/dev/uinput", os.O_RDWR, 0)
	peertest.Must(t, err)
	g := &gadget{t: t, file: file}
	t.Cleanup(g.unplug)
	g.enable(uinputSetType, unix.EV_KEY, unix.EV_SW, unix.EV_MSC)
	g.enable(uinputSetMisc, mscScan)
	g.enable(uinputSetKey, keys...)
	g.enable(uinputSetSwitch, switches...)
	var setup [92]byte // The ids, a name of 80 bytes and a count of effects.
	copy(setup[8:], name)
	g.exchange(toKernel, uinputSetup, setup[:])
	peertest.Must(t, unix.IoctlSetInt(int(file.Fd()), uinputCreate, 0))
	var sysname [32]byte
	g.exchange(fromKernel, uinputGetSysname, sysname[:])
	nodes, _ := filepath.Glob("/sys/class/input/" + unix.ByteSliceToString(sysname[:]) + "/event*")
	g.node = filepath.Base(nodes[0])
	return g
}

func (g *gadget) enable(number uintptr, codes ...uint16) {
	for _, code := range codes {
		peertest.Must(g.t, unix.IoctlSetInt(int(g.file.Fd()), uint(request(runtime.GOARCH, toKernel, 'U', number, 4)), int(code)))
	}
}

func (g *gadget) exchange(dir direction, number uintptr, data []byte) {
	req := request(runtime.GOARCH, dir, 'U', number, uintptr(len(data)))
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, g.file.Fd(), req, uintptr(unsafe.Pointer(&data[0]))); errno != 0 {
		g.t.Fatal(errno)
	}
}

// send writes each record as a packet of its own.
func (g *gadget) send(records ...record) {
	g.t.Helper()
	for _, r := range records {
		packet := [2]rawRecord[uint]{{Type: r.kind, Code: r.code, Value: r.value}}
		_, err := g.file.Write(unsafe.Slice((*byte)(unsafe.Pointer(&packet)), unsafe.Sizeof(packet)))
		peertest.Must(g.t, err)
	}
}

func (g *gadget) unplug() { _ = g.file.Close() }
