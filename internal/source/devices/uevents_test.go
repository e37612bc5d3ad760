package devices

import (
	"context"
	"os"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source"
	"acpid-ng/internal/source/sourcetest"
	"acpid-ng/netlink"
)

const (
	controllerPath = "/devices/pci0000:00/0000:00:04.0"
	hubPath        = controllerPath + "/usb1"
	probePath      = hubPath + "/1-2"
	functionPath   = probePath + "/1-2:1.10"
	ttyPath        = functionPath + "/tty/ttyACM0"
)

// A fakeSysfs holds a USB controller and its root hub.
type fakeSysfs struct {
	t    *testing.T
	root string
}

func newFakeSysfs(t *testing.T) fakeSysfs {
	s := fakeSysfs{t, t.TempDir()}
	s.add("bus/pci/devices", controllerPath, "DRIVER=xhci_hcd PCI_CLASS=C0330 PCI_ID=1B36:000D PCI_SUBSYS_ID=1AF4:1100 PCI_SLOT_NAME=0000:00:04.0")
	s.add("bus/usb/devices", hubPath, "DEVTYPE=usb_device DRIVER=usb PRODUCT=1d6b/2/601 BUSNUM=001 DEVNUM=001 DEVNAME=bus/usb/001/001", "devnum=1", "serial=hub")
	return s
}

func uevent(action, subsystem, devpath, pairs string) netlink.Uevent {
	u := netlink.Uevent{Action: action, DevPath: devpath, Subsystem: subsystem, Vars: map[string]string{}}
	for pair := range strings.FieldsSeq(pairs) {
		key, value, _ := strings.Cut(pair, "=")
		u.Vars[key] = value
	}
	return u
}

// add makes a device that is listed in a bus or class folder, and returns its uevent.
func (s fakeSysfs) add(list, devpath, pairs string, attributes ...string) netlink.Uevent {
	put(s.t, s.root+devpath+"/uevent", strings.ReplaceAll(pairs, " ", "\n")+"\n")
	for _, pair := range attributes {
		name, value, _ := strings.Cut(pair, "=")
		put(s.t, path.Join(s.root, devpath, name), value+"\n")
	}
	link := path.Join(s.root, list, path.Base(devpath))
	peertest.Must(s.t, os.MkdirAll(path.Dir(link), 0o755))
	_ = os.Remove(link)
	peertest.Must(s.t, os.Symlink(strings.Repeat("../", strings.Count(list, "/")+1)+devpath[1:], link))
	return uevent("add", strings.Split(list, "/")[1], devpath, pairs)
}

func (s fakeSysfs) plugProbe(address, serial string) []netlink.Uevent {
	const ids = "PRODUCT=46d/c5/100 TYPE=239/2/1"
	return []netlink.Uevent{
		s.add("bus/usb/devices", probePath, "DEVTYPE=usb_device "+ids+" BUSNUM=001 DEVNUM="+address+" DEVNAME=bus/usb/001/"+address, "serial="+serial),
		s.add("bus/usb/devices", functionPath, "DEVTYPE=usb_interface "+ids+" INTERFACE=14/1/0 MODALIAS=usb:x", "bNumEndpoints=0a"),
		s.add("class/tty", ttyPath, "DEVNAME=ttyACM0", "dev=166:0"),
	}
}

func summaries(t *testing.T, events []*event.Event, keys ...string) []string {
	var all []string
	for _, ev := range events {
		all = append(all, summary(t, ev, keys...))
	}
	return all
}

func applyAll(tr *tree, uevents ...netlink.Uevent) []*event.Event {
	var events []*event.Event
	for _, u := range uevents {
		events = append(events, tr.apply(u)...)
	}
	return events
}

func TestUSBAttach(t *testing.T) {
	s := newFakeSysfs(t)
	tr := newTree(s.root, nil)
	events := applyAll(tr, s.plugProbe("012", "'; x; '")...)
	equal(t, "events", summaries(t, events, "node"), []string{
		"device.add 1-2 /dev/bus/usb/001/012", "usb.attach 1-2 /dev/bus/usb/001/012",
		"usbinterface.attach 1-2 /dev/bus/usb/001/012", "device.add 1-2 /dev/ttyACM0",
	})
	equal(t, "the tty's fields", events[3].Fields, event.Fields{
		"name": "ttyACM0", "subsystem": "tty", "node": "/dev/ttyACM0", "sysfs": "/sys" + ttyPath, "parent": "1-2:1.10",
		"vendor": "046d", "product": "00c5", "release": "0100", "serial": "'; x; '",
		"device_class": "ef", "device_subclass": "02", "device_protocol": "01",
		"usb_bus": "1", "usb_address": "12", "hub_address": "1", "port": "2",
		"interface": "10", "endpoints": "10", "interface_class": "0e", "interface_subclass": "01", "interface_protocol": "00",
	})
	for _, ev := range events {
		equal(t, "the public serial number", ev.Public().Fields["serial"], "")
	}
}

func TestDetachKnowsADeviceFromBeforeTheStart(t *testing.T) {
	s := newFakeSysfs(t)
	s.plugProbe("002", "S1")
	tr := newTree(s.root, nil)
	peertest.Must(t, os.RemoveAll(s.root+probePath))
	events := applyAll(tr,
		uevent("remove", "tty", ttyPath, ""), uevent("remove", "usb", functionPath, ""), uevent("remove", "usb", probePath, ""),
		uevent("unbind", "pci", controllerPath, ""))
	equal(t, "events", summaries(t, events, "vendor", "product", "serial", "driver", "pci_device", "pci_class"), []string{
		"device.remove 1-2 046d 00c5 S1", "usbinterface.detach 1-2 046d 00c5 S1", "usb.detach 1-2 046d 00c5 S1", "device.remove 1-2 046d 00c5 S1",
		"driver.unbind 0000:00:04.0 1b36 xhci_hcd 000d 0c0330",
	})
	equal(t, "devices still known", tr.known.sortedKeys(), []string{controllerPath, hubPath})
}

func TestOtherUevents(t *testing.T) {
	const disk, nvme = "/devices/virtual/block/sda", controllerPath + "/nvme/nvme0"
	tr := newTree(newFakeSysfs(t).root, nil)
	for _, c := range []struct {
		u    netlink.Uevent
		want string
	}{
		{uevent("add", "block", disk+"/sda1", "DEVNAME=sda1 DEVTYPE=partition"), "device.add sda, disk.add sda"},
		{uevent("add", "block", disk, "DEVNAME=sda SYNTH_UUID=0"), ""},
		{uevent("change", "block", disk, "DEVNAME=sda"), ""},
		{uevent("change", "block", disk, "DEVNAME=sda RESIZE=1"), "disk.resize sda"},
		{uevent("change", "block", disk, "DEVNAME=sda DISK_MEDIA_CHANGE=1"), "disk.media sda"},
		{uevent("remove", "block", disk, "DEVNAME=sda"), "disk.remove sda, device.remove sda"},
		{uevent("add", "block", "/devices/loop0", "DEVNAME=loop0 DISKSEQ=1"), "device.add loop0, disk.add loop0"},
		{uevent("change", "block", "/devices/loop0", "DEVNAME=loop0 DISKSEQ=2"), "disk.media loop0"},
		{uevent("change", "block", "/devices/loop0", "DEVNAME=loop0 DISKSEQ=2"), ""},
		{uevent("add", "module", "/module/loop", ""), ""},
		{uevent("add", "sound", "/devices/card0/pcmC0D0c", "DEVNAME=snd/pcmC0D0c"), "device.add pcmC0D0c capture, sound.add pcmC0D0c capture"},
		{uevent("add", "nvme", nvme, "DEVNAME=nvme0"), "device.add nvme0"},
		{uevent("change", "nvme", nvme, "NVME_EVENT=connected"), ""},
		{uevent("change", "nvme", nvme, "NVME_EVENT=connected"), "nvme.reset nvme0"},
		{uevent("change", "nvme", nvme, "NVME_AEN=0x020101"), "nvme.warning nvme0 temperature"},
		{uevent("change", "nvme", nvme, "NVME_AEN=0x010100"), ""},
	} {
		equal(t, c.u.Action+" "+c.u.DevPath, strings.Join(summaries(t, tr.apply(c.u), "direction", "warning"), ", "), c.want)
	}
}

func TestRereadTellsEachDifferenceOnce(t *testing.T) {
	s := newFakeSysfs(t)
	s.plugProbe("002", "old")
	tr := newTree(s.root, nil)
	equal(t, "without a change", len(tr.reread()), 0)

	replugged := s.plugProbe("003", "new")[0]
	put(t, s.root+"/kernel/uevent_seqnum", "100\n")
	equal(t, "after replugging", summaries(t, tr.reread(), "serial"), []string{
		"device.remove 1-2 old", "usbinterface.detach 1-2 old", "usb.detach 1-2 old", "device.remove 1-2 old",
		"device.add 1-2 new", "usb.attach 1-2 new", "usbinterface.attach 1-2 new", "device.add 1-2 new",
	})
	replugged.Vars["SEQNUM"] = "100"
	equal(t, "a uevent that raced with the scan", len(tr.apply(replugged)), 0)
}

// A scriptedStream gives out uevents, and an overflow for each one without an action.
type scriptedStream struct {
	uevents   chan netlink.Uevent
	closed    chan struct{}
	closing   sync.Once
	forgotten bool
}

func (s *scriptedStream) Receive(time.Time) (netlink.DeviceMessage, error) {
	select {
	case u := <-s.uevents:
		if u.Action == "" {
			return netlink.DeviceMessage{}, netlink.ErrOverflow
		}
		return netlink.DeviceMessage{Uevent: u}, nil
	case <-s.closed:
		return netlink.DeviceMessage{}, os.ErrClosed
	}
}

func (s *scriptedStream) Close() error { s.closing.Do(func() { close(s.closed) }); return nil }
func (s *scriptedStream) Forget()      { s.forgotten = true }

func TestUeventFeed(t *testing.T) {
	for cause, forgotten := range map[error]bool{context.Canceled: false, source.ErrUnneeded: true} {
		s, w := newFakeSysfs(t), newWatch(t)
		stream := &scriptedStream{uevents: make(chan netlink.Uevent), closed: make(chan struct{})}
		u := newUeventFeed(feed{w.Env(), event.FeedUevents}, stream, s.root)
		u.driverTimeout, u.queue.udev = 0, udevFolder(t.TempDir())
		ctx, cancel := context.WithCancelCause(t.Context())
		var running sync.WaitGroup
		running.Go(func() { u.Run(ctx) })

		stream.uevents <- s.add("class/input", "/devices/input9", "MODALIAS=input:x")
		stream.uevents <- s.add("bus/pci/devices", "/devices/taken", "MODALIAS=pci:x", "driver=")
		stream.uevents <- s.add("bus/pci/devices", "/devices/orphan", "MODALIAS=pci:y")
		equal(t, "no driver", w.take(1), []string{"driver.missing orphan"})

		s.add("class/misc", "/devices/lost", "DEVNAME=lost", "dev=10:1")
		stream.uevents <- netlink.Uevent{}
		equal(t, "after an overflow", w.take(1), []string{"device.add lost"})
		equal(t, "faults", w.Faults(overflowCause), 1)

		cancel(cause)
		running.Wait()
		equal(t, "further events", len(w.Take()), 0)
		equal(t, "the socket left the store", stream.forgotten, forgotten)
	}
}

func TestRealUevents(t *testing.T) {
	if !isolated(t) {
		return
	}
	sh(t, "ip link add before type bridge")
	w := newWatch(t, "subsystem", "media")
	sourcetest.Start(t, w.open(event.FeedUevents))
	w.after("ip link add x type bridge", "device.add x net ethernet")
	w.after("ip link set x name y", "device.remove x net ethernet", "device.add y net ethernet")
	w.after("ip link del before", "device.remove before net ethernet")
}

// stall makes reads of a file block, and returns what answers the one that does.
func (s fakeSysfs) stall(file string) (answer func(text string)) {
	peertest.Must(s.t, os.Remove(s.root+file))
	peertest.Must(s.t, unix.Mkfifo(s.root+file, 0o644))
	return func(text string) { peertest.Must(s.t, os.WriteFile(s.root+file, []byte(text), 0o644)) }
}

func TestASlowDeviceIsScannedBehindTheStart(t *testing.T) {
	t.Parallel()
	s := newFakeSysfs(t)
	s.plugProbe("002", "")
	answer := s.stall(probePath + "/serial")
	u := newUeventFeed(feed{sourcetest.New(t).Env(), event.FeedUevents}, nil, s.root)
	if u.mu.TryLock() {
		t.Fatal("the start waited for the whole scan")
	}
	answer("late")
	u.mu.Lock()
	defer u.mu.Unlock()
	equal(t, "the serial number", u.tree.known[probePath][event.FieldSerial], "late")
}

func TestADeviceThatDoesNotAnswerHasNotGone(t *testing.T) {
	t.Parallel()
	s := newFakeSysfs(t)
	s.plugProbe("002", "S1")
	tr := newTree(s.root, nil)
	defer s.stall(probePath + "/uevent")("")
	equal(t, "events", summaries(t, tr.reread()), nil)
}
