//go:build laptop

package evdev

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/internal/source/sourcetest/uinput"
)

func send(g *uinput.Device, records ...record) {
	for _, r := range records {
		g.Send(uinput.Record{Type: r.kind, Code: r.code, Value: r.value})
	}
}

// A bench is an Input on the real devices, which is not yet running.
type bench struct {
	*sourcetest.Recorder
	t  *testing.T
	in *Input
}

func newBench(t *testing.T, inherited map[string]*os.File, bindings ...*event.Binding) *bench {
	t.Helper()
	sink := sourcetest.New(t)
	in, err := open(sink.Env(), Options{Bindings: bindings}, func(string) map[string]*os.File { return inherited })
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
func (b *bench) queued(g *uinput.Device) (records []record) {
	buffer := make([]byte, recordsPerRead*recordSize(longSize))
	peertest.Must(b.t, b.in.devices[g.Node].handle.Control(func(fd uintptr) {
		size, err := unix.Read(int(fd), buffer)
		if errors.Is(err, unix.EAGAIN) {
			return
		}
		peertest.Must(b.t, err)
		for data := range slices.Chunk(buffer[:size], recordSize(longSize)) {
			records = append(records, decodeRecord(data, longSize))
		}
	}))
	return records
}

func TestLaptopOnlyTheTableGetsThrough(t *testing.T) {
	var codes []uint16
	for code := uint16(1); code < keyCount; code++ {
		codes = append(codes, code)
	}
	g := uinput.Plug(t, "sweep", codes)
	b := newBench(t, nil)
	defer b.run()
	// A grab keeps the keys from the console, SysRq and logind.
	peertest.Must(t, b.in.devices[g.Node].handle.grab(true))
	lines := map[uint16]string{}
	for _, key := range event.Keys() {
		kind, _ := event.Lookup(key.Name)
		lines[key.Code] = kind.Line
	}
	for _, code := range codes {
		g.Key(code, 1, 0)
		line, wanted := lines[code]
		if got := b.queued(g); len(got) > 0 != wanted {
			t.Errorf("key %d: the kernel delivered %v", code, got)
		}
		if wanted {
			g.Key(code, 1, 0)
			b.in.devices[g.Node].flush()
			b.expect("sweep", line)
		}
	}

	send(g, scanCode)
	b.in.devices[g.Node].flush()
	send(g, scanCode)
	if got := b.queued(g); len(got) > 0 {
		t.Errorf("a second scan code got through: %v", got)
	}
}

func TestLaptopHotPlug(t *testing.T) {
	b := newBench(t, nil)
	b.run()
	typewriter := uinput.Plug(t, "typewriter", []uint16{codeA})
	for range 5 {
		g := uinput.Plug(t, "dock", []uint16{codePower}, codeDock)
		b.expect("dock", "baseline dock.detach")
		send(g, record{unix.EV_SW, codeDock, 1})
		g.Key(codePower, 1, 0)
		send(g, scanCode)
		g.Key(codePower, 1, 0)
		b.expect("dock", "dock.attach", powerLine, powerLine+" K")
		g.Unplug()
		b.expect("dock", "dock.detach")
		awaitState(t, b.Recorder, g.Node, source.Gone)
	}
	if got := b.Health(typewriter.Node); got.State == source.OK || b.Faults("device error") > 0 {
		t.Errorf("typewriter: %+v; %d device errors", got, b.Faults("device error"))
	}
}

func TestLaptopQueueOverflow(t *testing.T) {
	g := uinput.Plug(t, "flood", []uint16{codeMute}, codeTablet)
	b := newBench(t, nil)
	send(g, record{unix.EV_SW, codeTablet, 1})
	for range 300 {
		g.Key(codeMute, 1, 0)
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
	stays, leaves := uinput.Plug(t, "stays", []uint16{codePower}, codeTablet), uinput.Plug(t, "leaves", []uint16{codeMute})
	first := newBench(t, nil)
	kept := first.keep()
	stop := first.run()
	send(stays, scanCode, record{unix.EV_KEY, codePower, 1})
	first.expect("stays", "baseline tablet.leave", powerLine+" K")
	stop()

	stays.Key(codePower, 0, 1, 0)
	send(stays, record{unix.EV_SW, codeTablet, 1})
	leaves.Unplug()
	heir := uinput.Plug(t, "heir", []uint16{codePower})
	if heir.Node != leaves.Node {
		t.Fatalf("%s was not reused", leaves.Node)
	}

	second := newBench(t, kept)
	second.expect("stays", powerLine+" K", "video/tabletmode TBLT 0000008A 00000001 K", "baseline tablet.enter")
	second.run()
	heir.Key(codePower, 1, 0)
	second.expect("heir", powerLine)
}

func TestLaptopDeviceWaitsForADescriptor(t *testing.T) {
	b := newBench(t, nil)
	b.in.closeUnused()
	g := uinput.Plug(t, "late", nil, codeTablet)
	restore := sourcetest.ExhaustDescriptors(t)
	b.run()
	awaitState(t, b.Recorder, g.Node, source.Failed)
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
