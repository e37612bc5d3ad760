//go:build laptop

package evdev

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/rawcall"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
)

// A bench is an Input on the real devices, which is not yet running.
type bench struct {
	*sourcetest.Recorder
	t  *testing.T
	in *Input
}

func newBench(t *testing.T, inherited map[string]*os.File) *bench {
	t.Helper()
	sink := sourcetest.New(t)
	in, err := open(sink.Env(), Options{}, func(string) map[string]*os.File { return inherited })
	peertest.Must(t, err)
	return &bench{sink, t, in}
}

func (b *bench) run() (stop func()) { return sourcetest.Start(b.t, b.in) }

// expect checks the next events of one device.
func (b *bench) expect(device string, want ...string) {
	b.t.Helper()
	for len(want) > 0 {
		if ev := b.Next(); ev.Device == device {
			if describe(ev) != want[0] {
				b.t.Fatalf("got %q, want %q", describe(ev), want[0])
			}
			want = want[1:]
		}
	}
}

// keep duplicates the descriptors, as systemd's store does.
func (b *bench) keep() map[string]*os.File {
	kept := map[string]*os.File{}
	for node, d := range b.in.devices {
		peertest.Must(b.t, d.handle.Control(func(fd uintptr) {
			duplicate, err := unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
			peertest.Must(b.t, err)
			kept[storePrefix+node] = os.NewFile(uintptr(duplicate), node)
		}))
	}
	return kept
}

// queued reads past the translator, to show what the kernel lets through.
func (b *bench) queued(g *gadget) (records []record) {
	buffer := make([]byte, recordsPerRead*recordSize(longSize))
	peertest.Must(b.t, b.in.devices[g.node].handle.Control(func(fd uintptr) {
		size, err := rawcall.Read(int(fd), buffer)
		if !errors.Is(err, unix.EAGAIN) {
			peertest.Must(b.t, err)
		}
		for data := range slices.Chunk(buffer[:size], recordSize(longSize)) {
			records = append(records, decodeRecord(data, longSize))
		}
	}))
	return records
}

func TestLaptopOnlyTheTableGetsThrough(t *testing.T) {
	loadUinput(t)
	var codes []uint16
	for code := uint16(1); code < keyCount; code++ {
		codes = append(codes, code)
	}
	g := plugIn(t, "sweep", codes)
	b := newBench(t, nil)
	defer b.run()
	// A grab keeps the keys from the console, SysRq and logind.
	peertest.Must(t, b.in.devices[g.node].handle.Control(func(fd uintptr) {
		peertest.Must(t, unix.IoctlSetInt(int(fd), uint(request(runtime.GOARCH, toKernel, 'E', 0x90, 4)), 1))
	}))
	lines := map[uint16]string{}
	for _, key := range event.Keys() {
		kind, _ := event.Lookup(key.Name)
		lines[key.Code] = kind.Line
	}
	for _, code := range codes {
		g.send(keyRecords(code, 1, 0)...)
		line, wanted := lines[code]
		if got := b.queued(g); len(got) > 0 != wanted {
			t.Errorf("key %d: the kernel delivered %v", code, got)
		}
		if wanted {
			g.send(keyRecords(code, 1, 0)...)
			b.in.devices[g.node].flush()
			b.expect("sweep", line)
		}
	}

	g.send(scanCode)
	b.in.devices[g.node].flush()
	g.send(scanCode)
	if got := b.queued(g); len(got) > 0 {
		t.Errorf("a second scan code got through: %v", got)
	}
}

func TestLaptopHotPlug(t *testing.T) {
	loadUinput(t)
	b := newBench(t, nil)
	b.run()
	typewriter := plugIn(t, "typewriter", []uint16{codeA})
	for range 5 {
		g := plugIn(t, "dock", []uint16{codePower}, codeDock)
		b.expect("dock", "baseline dock.detach")
		g.send(record{unix.EV_SW, codeDock, 1})
		g.send(keyRecords(codePower, 1, 0)...)
		g.send(scanCode)
		g.send(keyRecords(codePower, 1, 0)...)
		b.expect("dock", "dock.attach", powerLine, powerLine+" K")
		g.unplug()
		b.expect("dock", "dock.detach")
		awaitState(t, b.Recorder, g.node, source.Gone)
	}
	if got := b.Health(typewriter.node); got.State == source.OK || b.Faults("device error") > 0 {
		t.Errorf("typewriter: %+v; %d device errors", got, b.Faults("device error"))
	}
}

func TestLaptopQueueOverflow(t *testing.T) {
	loadUinput(t)
	g := plugIn(t, "flood", []uint16{codeMute}, codeTablet)
	b := newBench(t, nil)
	g.send(record{unix.EV_SW, codeTablet, 1})
	for range 300 {
		g.send(keyRecords(codeMute, 1, 0)...)
	}
	b.run()
	for b.Next().Name != event.TabletEnter {
		continue
	}
	if got := b.Faults("overflow"); got != 1 {
		t.Errorf("%d overflows, want 1", got)
	}
}

func TestLaptopRestart(t *testing.T) {
	loadUinput(t)
	stays, leaves := plugIn(t, "stays", []uint16{codePower}, codeTablet), plugIn(t, "leaves", []uint16{codeMute})
	first := newBench(t, nil)
	kept := first.keep()
	stop := first.run()
	stays.send(scanCode, record{unix.EV_KEY, codePower, 1})
	first.expect("stays", "baseline tablet.leave", powerLine+" K")
	stop()

	stays.send(keyRecords(codePower, 0, 1, 0)...)
	stays.send(record{unix.EV_SW, codeTablet, 1})
	leaves.unplug()
	heir := plugIn(t, "heir", []uint16{codePower})
	if heir.node != leaves.node {
		t.Fatalf("%s was not reused", leaves.node)
	}

	second := newBench(t, kept)
	second.expect("stays", powerLine+" K", "video/tabletmode TBLT 0000008A 00000001 K", "baseline tablet.enter")
	second.run()
	heir.send(keyRecords(codePower, 1, 0)...)
	second.expect("heir", powerLine)
}

func TestLaptopDeviceWaitsForADescriptor(t *testing.T) {
	loadUinput(t)
	b := newBench(t, nil)
	b.in.closeUnused()
	g := plugIn(t, "late", nil, codeTablet)
	restore := sourcetest.ExhaustDescriptors(t)
	b.run()
	awaitState(t, b.Recorder, g.node, source.Failed)
	restore()
	b.expect("late", "baseline tablet.leave")
}

func TestLaptopFlushFindsTheACPIButtons(t *testing.T) {
	b := newBench(t, nil)
	defer b.run()
	b.expect("Lid Switch", "baseline lid.open")
	b.Take()
	peertest.Must(t, exec.Command("cat", "/sys/bus/acpi/devices/TST0005:00/hrv").Run())
	var got []*event.Event
	peertest.Eventually(t, "the sleep button", func() bool {
		b.in.Flush()
		got = b.Take()
		return len(got) > 0
	})
	if ev := got[0]; len(got) != 1 || ev.Name != event.ButtonSleep || ev.Device != "Sleep Button" || ev.Fields[event.FieldPath] != `\_SB_.SLPB` {
		t.Errorf("got %d events, first %+v", len(got), ev)
	}
}
