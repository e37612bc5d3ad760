//go:build laptop

package vm

import (
	"bytes"
	"compress/gzip"
	_ "embed"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"acpid-ng/internal/report"
)

// emptyExt2 is 128 KiB, made by mke2fs -t ext2 -b 1024 -N 16 -O ^resize_inode. The guest has no mkfs.
//
//go:embed testdata/ext2.img.gz
var emptyExt2 []byte

const scsiHosts = "/sys/bus/pseudo/devices/adapter0/host*"

// A scsiDisk is the kernel's simulated disk. It keeps its contents while it is pulled.
type scsiDisk struct{ l *laptop }

// newSCSIDisk returns a disk that is plugged in and has an empty file system.
func newSCSIDisk(l *laptop) scsiDisk {
	l.run("modprobe --all sd_mod scsi_debug")
	l.runAtEnd("udevadm settle; modprobe --remove scsi_debug")
	compressed, err := gzip.NewReader(bytes.NewReader(emptyExt2))
	l.must(err)
	image, err := io.ReadAll(compressed)
	l.must(err)
	disk := scsiDisk{l}
	disk.write(0, image)
	return disk
}

func (d scsiDisk) find(pattern string) string {
	var found []string
	d.l.waitFor(pattern, func() bool { found, _ = filepath.Glob(pattern); return len(found) > 0 })
	return found[0]
}

// folder waits for the last of what the kernel makes for a new disk before it announces it.
func (d scsiDisk) folder() string { return filepath.Dir(d.find(scsiHosts + "/target*/*/block/*/bdi")) }

func (d scsiDisk) write(offset int64, data []byte) {
	node, err := os.OpenFile("/dev/"+filepath.Base(d.folder()), os.O_WRONLY|os.O_SYNC, 0)
	d.l.must(err)
	defer node.Close()
	_, err = node.WriteAt(data, offset)
	d.l.must(err)
}

func (d scsiDisk) relabel(label string) {
	const offset, size = 1024 + 120, 16
	d.write(offset, []byte(label+strings.Repeat("\x00", size-len(label))))
	// udev misses a write that comes while it is busy with the disk.
	d.l.run("udevadm trigger --settle --action=change " + d.folder() + "; udevadm settle")
}

func (d scsiDisk) plug() {
	d.l.must(os.WriteFile(d.find(scsiHosts+"/scsi_host/*/scan"), []byte("0 0 0"), 0))
	d.folder()
}

func (d scsiDisk) pull() { d.l.must(os.WriteFile(d.folder()+"/device/delete", []byte("1"), 0)) }

// renumber gives the file system a UUID whose 16 bytes are all the same.
func (d scsiDisk) renumber(each byte) { d.write(1024+104, bytes.Repeat([]byte{each}, 16)) }

func TestExampleBackupDisk(t *testing.T) {
	const oddLabel = "backup '\"é$(x)\xff"
	l := setUp(t)
	disk := newSCSIDisk(l)
	disk.relabel(oddLabel)
	l.run("cp /usr/share/doc/acpid-ng/examples/backup-disk " + rulesDir)
	l.run("acpictl check | grep -q 'UUID is not filled in'")
	l.run("sed -i s/YOUR-UUID/11111111-1111-1111-1111-111111111111/ " + rulesDir + "/backup-disk")
	l.rule("a-witness", "on=disk.add disk.remove", "match=sysfs /adapter0/",
		`action=record $ACPID_EVENT "$ACPID_FIELD_LABEL" $ACPID_FIELD_FSTYPE`)
	wait, finishBackups := l.waitPoint("backup")
	// The script records how many backups the disk holds.
	l.write("/usr/local/sbin/backup", "#!/bin/sh", `printf x >>"$1/runs"; sync -f "$1"; record backup $(cat "$1/runs")`, wait)
	l.must(os.Chmod("/usr/local/sbin/backup", 0o755))
	l.restart()
	then := devdSteps(l)

	t.Log("another disk starts no backup, and its label reaches an action as it is")
	disk.pull()
	disk.plug()
	then("disk.remove "+oddLabel+" ext2", "disk.add "+oddLabel+" ext2")
	disk.renumber(0x11)
	disk.relabel("backup")

	t.Log("the events wait for udev, in order and over a restart, and a disk that is pulled at once starts nothing")
	l.runAtEnd("udevadm control --start-exec-queue")
	l.run("udevadm control --stop-exec-queue")
	disk.pull()
	disk.plug()
	disk.pull()
	l.restart()
	l.waitForRecords("disk.remove "+oddLabel+" ext2", "disk.add "+oddLabel+" ext2")
	l.run("udevadm control --start-exec-queue")
	then("disk.remove backup ext2", "disk.add ", "disk.remove ")

	t.Log("the backup disk is mounted for the script alone")
	disk.plug()
	then("disk.add backup ext2", "backup x")
	l.run("! findmnt /run/backup")

	t.Log("pulled during the backup and plugged in again, it gets another")
	disk.pull()
	disk.plug()
	finishBackups()
	l.waitForRecord("backup xx")
	l.waitForOutcome("backup-disk", report.Succeeded)
	l.waitForNoActionUnits()
	backups := slices.DeleteFunc(l.records(), func(line string) bool { return strings.HasPrefix(line, "disk.") })
	if want := []string{"backup x", "backup xx"}; !slices.Equal(backups, want) {
		t.Errorf("the backups are %q, want %q", backups, want)
	}
	l.checkOutput("ls /run/backup; ls /sys/fs/ext4 | grep ^sd", "")
	l.checkOutput(journalCommand+" -u acpid | grep 'udev did not finish'", "")
}
