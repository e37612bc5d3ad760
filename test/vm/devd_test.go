//go:build laptop

package vm

import (
	"slices"
	"strings"
	"testing"
)

const devdConf = "/etc/devd.conf"

// devdNotify is a statement that records words for a system, subsystem and type.
func devdNotify(system, subsystem, kind, words string) string {
	return `notify 0 { match "system" "` + system + `"; match "subsystem" "` + subsystem + `"; match "type" "` + kind +
		`"; action "record ` + words + `"; };`
}

// devdSteps returns a function that waits until the records have grown by exactly the given lines.
func devdSteps(l *laptop) func(more ...string) {
	var want []string
	return func(more ...string) {
		l.t.Helper()
		want = append(want, more...)
		l.waitForRecords(want...)
	}
}

func TestDevdRulesFire(t *testing.T) {
	l := setUp(t)
	l.write(devdConf,
		devdNotify("ACPI", "Lid", ".*", "lid $notify"),
		devdNotify("USB", "DEVICE", ".*", "usb $type $vendor $product $sernum $$(test $type = DETACH || test -c /dev/$cdev || echo no node)"),
		devdNotify("IFNET", "near0", "LINK_DOWN", "$subsystem down"),
		`notify 0 { match "system" "GEOM"; match "type" "CREATE"; match "cdev" "loop88"; action "test -b /dev/$cdev && record disk $cdev"; };`,
		`notify 0 { match "system" "VFS"; match "mount-point" "/srv/my disk"; action "record $type $mount-point $mount-type"; };`,
		devdNotify("CARP", "[0-9]+@.*", "MASTER", "master $subsystem"))
	l.restart()
	then := devdSteps(l)

	l.pull(closeLid)
	then("lid 0x00")
	l.pull(openLid)
	then("lid 0x01")

	const serial = "';touch${IFS}/x;'"
	l.monitor("device_add usb-kbd,id=devd,serial=" + serial)
	then("usb ATTACH 0x0627 0x0001 " + serial)
	l.monitor("device_del devd")
	then("usb DETACH 0x0627 0x0001 " + serial)
	l.run("! test -e /x")

	l.run("ip link add near0 type veth peer name far0; ip link set near0 up; ip link set far0 up")
	l.runAtEnd("ip link del near0")
	l.run("ip link set far0 down")
	then("near0 down")

	l.run("modprobe loop; truncate -s 4M /root/devd.img; losetup /dev/loop88 /root/devd.img")
	l.runAtEnd("losetup --detach /dev/loop88; rm /root/devd.img")
	then("disk loop88")

	l.run("mkdir -p '/srv/my disk'; mount -t tmpfs none '/srv/my disk'")
	then("MOUNT /srv/my disk tmpfs")
	l.run("umount '/srv/my disk'")
	then("UNMOUNT /srv/my disk tmpfs")

	l.run("acpictl inject --devd '!system=CARP subsystem=1@eth0 type=MASTER'")
	then("master 1@eth0")
}

// A stop would empty the descriptor store, so the changes are made from within the restart.
func TestDevdMissesNothingInACrash(t *testing.T) {
	l := setUp(t)
	l.run("mkdir -p /srv/gap; modprobe loop; truncate -s 4M /root/gap.img")
	l.write(devdConf,
		devdNotify("IFNET", "gap0", "ATTACH", "$subsystem"),
		`notify 0 { match "system" "GEOM"; match "type" "CREATE"; match "cdev" "loop89"; action "record $cdev"; };`,
		`notify 0 { match "system" "VFS"; match "mount-point" "/srv/gap"; action "record $type"; };`)
	l.restart()

	l.runAtEnd("systemctl daemon-reload")
	l.write("/run/systemd/system/acpid.service.d/gap.conf", "[Service]",
		"ExecStartPre=+systemd-run --quiet --wait sh -c 'ip link add gap0 type veth; mount -t tmpfs none /srv/gap; losetup /dev/loop89 /root/gap.img'")
	l.run("systemctl daemon-reload")
	l.signalDaemon("KILL")
	l.runAtEnd("systemctl stop acpid.service; ip link del gap0; umount /srv/gap; losetup --detach /dev/loop89; rm /root/gap.img")

	want := []string{"MOUNT", "gap0", "loop89"}
	l.waitFor(strings.Join(want, ", "), func() bool { return slices.Equal(slices.Sorted(slices.Values(l.records())), want) })
}
