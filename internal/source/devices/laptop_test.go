//go:build laptop

package devices

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

func monitor(command string) { fmt.Printf("\n@monitor %s\n", command) }

// until passes over events until it has seen these summaries, in any order. A node that an event announces must exist.
func (w *watch) until(want ...string) {
	w.t.Helper()
	for len(want) > 0 {
		ev := w.Next()
		if node := ev.Fields["node"]; ev.Name == event.DeviceAdd && node != "" && !sysfs.Exists(node) {
			w.t.Errorf("%s is not there", node)
		}
		got := summary(w.t, &event.Event{Name: ev.Name, Fields: ev.Fields, Audience: ev.Audience}, w.keys...)
		w.t.Log(ev.Device, got)
		want = slices.DeleteFunc(want, func(summary string) bool { return summary == got })
	}
}

// logUeventsOnFailure shows what the kernel and udev said of disks, to tell their faults from the feed's.
func logUeventsOnFailure(t *testing.T) {
	t.Helper()
	var output strings.Builder
	command := exec.CommandContext(t.Context(), "udevadm", "monitor", "--property", "--subsystem-match=block")
	command.Stdout = &output
	peertest.Must(t, command.Start())
	t.Cleanup(func() {
		_ = command.Wait() // The end of the test kills it.
		if t.Failed() {
			t.Log(output.String())
		}
	})
}

func TestLaptopUSBSerial(t *testing.T) {
	peertest.NeedGuest(t)
	w := newWatch(t, "vendor", "product", "serial", "interface", "driver")
	stop := sourcetest.Start(t, w.open(event.FeedUevents))
	monitor("chardev-add null,id=line")
	monitor("device_add usb-serial,id=adapter,chardev=line,always-plugged=on,serial=S123")
	w.until("usb.attach  0403 6001 S123")
	w.until("usbinterface.attach  0403 6001 S123 0")
	w.until("device.add  0403 6001 S123 0")
	w.until("driver.bind  0403 6001 S123 0 ftdi_sio")
	stop()

	sourcetest.Start(t, w.open(event.FeedUevents))
	monitor("device_del adapter")
	w.until("device.remove  0403 6001 S123 0")
	w.until("usb.detach  0403 6001 S123")
}

func TestLaptopPCIWithoutADriver(t *testing.T) {
	peertest.NeedGuest(t)
	w := newWatch(t, "vendor", "pci_device", "pci_class")
	sourcetest.Start(t, w.open(event.FeedUevents))
	monitor("device_add pci-testdev,id=orphan")
	defer monitor("device_del orphan")
	w.until("driver.missing  1b36 0005 00ff00")
}

func TestLaptopDisksAndSound(t *testing.T) {
	peertest.NeedGuest(t)
	w := newWatch(t, "node", "label", "uuid", "fstype")
	sourcetest.Start(t, w.open(event.FeedUevents))
	logUeventsOnFailure(t)
	image := t.TempDir() + "/image"
	detach := func() {
		// The kernel puts off a detach for as long as udev has the device open.
		sh(t, "udevadm settle; losetup --detach /dev/loop77")
		w.until("disk.media  /dev/loop77")
	}
	sh(t, "modprobe loop; truncate -s 4M "+image+"; losetup /dev/loop77 "+image)
	w.until("disk.add  /dev/loop77")
	w.until("disk.media  /dev/loop77")
	sh(t, "truncate -s 8M "+image+"; losetup --set-capacity /dev/loop77")
	w.until("disk.resize  /dev/loop77")
	detach()

	const label, uuid = `a 'b' "é" \x41`, "11111111-2222-3333-4444-555555555555"
	t.Setenv("LABEL", label)
	sh(t, `mkswap --quiet --label "$LABEL" --uuid `+uuid+" "+image+"; udevadm settle; losetup /dev/loop77 "+image)
	w.until("disk.media  /dev/loop77 " + label + " " + uuid + " swap")
	if !sysfs.Exists("/dev/disk/by-uuid/" + uuid) {
		t.Error("the event came before udev's link")
	}
	detach()

	monitor("drive_add 0 if=none,id=flash,file=null-co://,format=raw")
	monitor("device_add nvme,id=ssd,serial=1,drive=flash")
	defer monitor("device_del ssd")
	w.until("disk.add  /dev/nvme0n1")
	sh(t, "echo 1 >/sys/class/nvme/nvme0/reset_controller")
	w.until("nvme.reset  /dev/nvme0")

	sh(t, "modprobe snd-dummy")
	w.until("sound.add  /dev/snd/pcmC0D0p", "sound.add  /dev/snd/pcmC0D0c")
	if node, err := os.Stat("/dev/snd/pcmC0D0c"); err != nil || node.Mode().Perm() != 0o660 {
		t.Errorf("the event came before udev's permissions: %v, %v", node, err)
	}
	equal(t, "events that udev did not answer", w.Faults(noAnswerCause), 0)

	// A restart of udev discards its queue. The event comes all the same, without a label.
	sh(t, "udevadm control --stop-exec-queue; losetup /dev/loop77 "+image+"; systemctl restart systemd-udevd")
	defer sh(t, "losetup --detach /dev/loop77")
	w.until("disk.media  /dev/loop77")
}
