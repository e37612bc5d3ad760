package devices

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"acpid-ng/internal/event"
	"acpid-ng/internal/peertest"
	"acpid-ng/internal/source/sourcetest"
)

const (
	diskA = "/devices/a/block/sda"
	diskB = "/devices/b/block/sdb"
)

// A queueRig is a feed under a udev that is busy, and answers only when told to.
type queueRig struct {
	*ueventFeed
	*watch
	sysfs  fakeSysfs
	seqnum int
}

func newQueueRig(t *testing.T) *queueRig {
	r := &queueRig{watch: newWatch(t), sysfs: newFakeSysfs(t)}
	r.ueventFeed = newUeventFeed(feed{r.watch.Env(), event.FeedUevents}, nil, r.sysfs.root)
	r.queue.udev = udevFolder(t.TempDir())
	put(t, r.udevFile("control"), "")
	put(t, r.udevFile("queue"), "")
	return r
}

func (r *queueRig) udevFile(name string) string { return string(r.queue.udev) + "/" + name }

// send applies a uevent, and returns its number.
func (r *queueRig) send(action, subsystem, devpath, pairs string) string {
	r.seqnum++
	seqnum := strconv.Itoa(r.seqnum)
	r.apply(uevent(action, subsystem, devpath, pairs+" SEQNUM="+seqnum))
	return seqnum
}

func (r *queueRig) disk(action, devpath string) string {
	return r.send(action, "block", devpath, "DEVNAME=disk")
}

func (r *queueRig) answer(seqnum, pairs string) {
	r.queue.answer(uevent("add", "", "/devices/renamed", pairs+" SEQNUM="+seqnum))
}

func (r *queueRig) pass(wait time.Duration) {
	time.Sleep(wait)
	r.queue.expire()
}

func (r *queueRig) expect(when, want string) {
	r.t.Helper()
	equal(r.t, when, strings.Join(summaries(r.t, r.Take(), "label", "uuid", "fstype"), ", "), want)
}

func TestEventsWaitForUdevAndForRelatedDevices(t *testing.T) {
	r := newQueueRig(t)
	whole, part, other, gone := r.disk("add", diskA), r.disk("add", diskA+"/sda1"), r.disk("add", diskB), r.disk("remove", diskA+"/sda1")
	const properties = `ID_FS_LABEL=my_é ID_FS_LABEL_ENC=my\x20é\x5cx41\xff ID_FS_UUID_ENC=12-AB ID_FS_TYPE=vfat`
	r.answer(gone, properties)
	r.answer(part, properties)
	r.expect("before the parent is finished", "")
	r.answer(other, "")
	r.expect("another disk", "device.add sdb, disk.add sdb")
	r.answer(whole, "")
	const fields = "my é\\x41\xff 12-AB vfat"
	r.expect("at last", "device.add sda, disk.add sda, device.add sda1, disk.add sda1 "+fields+", disk.remove sda1 "+fields+", device.remove sda1")
	r.answer(whole, "")
	r.expect("a second answer", "")
	equal(t, "the deadline", r.queue.deadline(), time.Time{})
}

func TestARenameKeepsItsOrder(t *testing.T) {
	r := newQueueRig(t)
	added := r.send("add", "net", "/devices/a/net/eth0", "")
	r.answer(r.send("move", "net", "/devices/a/net/enp1", "DEVPATH_OLD=/devices/a/net/eth0"), "")
	r.expect("before the first is finished", "")
	r.answer(added, "")
	r.expect("after", "device.add eth0, device.remove eth0, device.add enp1")
}

func TestTheWaitForUdevEnds(t *testing.T) {
	for missing, limit := range map[string]time.Duration{"": busyUdevTimeout, "queue": idleUdevTimeout, "control": idleUdevTimeout} {
		synctest.Test(t, func(t *testing.T) {
			r := newQueueRig(t)
			r.sysfs.add("class/block", diskA, "DEVNAME=sda", "dev=8:0")
			put(t, r.udevFile("data/b8:0"), "E:ID_FS_LABEL_ENC=earlier\n")
			seqnum := r.disk("add", diskA)
			if missing != "" {
				peertest.Must(t, os.Remove(r.udevFile(missing)))
			}
			r.pass(limit - 1)
			r.expect("before the limit", "")
			r.pass(1)
			r.expect("at the limit", "device.add sda, disk.add sda")
			r.answer(seqnum, "")
			r.expect("a late answer", "")
			equal(t, "faults", r.Faults(noAnswerCause), 2)
		})
	}
}

func TestNothingWaitsWithoutUdev(t *testing.T) {
	r := newQueueRig(t)
	peertest.Must(t, os.Remove(r.udevFile("control")))
	r.disk("add", diskA)
	r.expect("at once", "device.add sda, disk.add sda")
}

func TestTheOldestEventsLeaveAFullQueue(t *testing.T) {
	r := newQueueRig(t)
	for i := range maxHeldEvents + 2 {
		r.send("add", "misc", fmt.Sprint("/devices/m", i), "DEVNAME=m")
	}
	r.expect("events", "device.add m0, device.add m1")
}

func TestAfterAnOverflowEventsWaitUntilUdevIsIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newQueueRig(t)
		r.sysfs.add("class/block", diskA, "DEVNAME=sda", "dev=8:0")
		r.disk("add", diskA)
		r.sysfs.add("class/block", diskB, "DEVNAME=sdb", "dev=8:16")
		peertest.Must(t, r.catchUp())
		r.pass(idleUdevTimeout)
		r.expect("while udev is busy", "")
		put(t, r.udevFile("data/b8:0"), "S:disk/by-label/one\nE:ID_FS_LABEL_ENC=one\n")
		put(t, r.udevFile("data/b8:16"), "E:ID_FS_LABEL_ENC=two\n")
		peertest.Must(t, os.Remove(r.udevFile("queue")))
		r.pass(udevCheckInterval)
		r.expect("when it is idle", "device.add sda, disk.add sda one, device.add sdb, disk.add sdb two")
	})
}

func TestHeldEventsOutliveARestart(t *testing.T) {
	before, after := newQueueRig(t), newQueueRig(t)
	added := before.disk("add", diskA)
	before.answer(before.disk("remove", diskA), "ID_FS_LABEL_ENC=old")
	after.queue.restore(decodeState(before.queue.save().encode()))
	after.answer(added, "ID_FS_LABEL_ENC=new")
	after.expect("events", "device.add sda, disk.add sda new, disk.remove sda old, device.remove sda")
}

func TestHeldEventsAreEmittedIfNoStoreKeepsThem(t *testing.T) {
	r := newQueueRig(t)
	r.stream = &scriptedStream{closed: make(chan struct{})}
	r.disk("add", diskA)
	sourcetest.Start(t, r.ueventFeed)()
	r.expect("at the end", "device.add sda, disk.add sda")
}

func TestARealUeventThatUdevIgnores(t *testing.T) {
	t.Parallel()
	if !isolated(t) {
		return
	}
	w := newWatch(t)
	u := w.open(event.FeedUevents).(*ueventFeed)
	u.queue.udev = udevFolder(t.TempDir())
	put(t, string(u.queue.udev)+"/control", "")
	sourcetest.Start(t, u)
	w.after("ip link add x type bridge", "device.add x")
	equal(t, "faults", w.Faults(noAnswerCause), 1)
}

func FuzzUnescape(f *testing.F) {
	f.Add("my \"é\\x41\xff\n")
	f.Add(`\x00`)
	f.Fuzz(func(t *testing.T, label string) {
		if strings.Contains(label, "\x00") {
			return
		}
		var escaped strings.Builder
		for _, b := range []byte(label) {
			fmt.Fprintf(&escaped, `\x%02x`, b)
		}
		equal(t, "the label", unescape(escaped.String()), label)
		equal(t, "has a NUL", strings.Contains(unescape(label), "\x00"), false)
	})
}
