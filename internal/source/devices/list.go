package devices

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/bounded"
	"acpid-ng/internal/kernel/sysfs"
	"acpid-ng/netlink"
)

// listDevices returns, parents first, an add uevent for each device that is on
// a bus, has a node or is a network interface.
func listDevices(root string) []netlink.Uevent {
	var uevents []netlink.Uevent
	visit := func(pattern string, subsystemOf func(link string) string, wanted func(link string) bool) {
		links, _ := filepath.Glob(root + pattern)
		for _, link := range links {
			target, err := os.Readlink(link)
			if err != nil || !wanted(link) {
				continue
			}
			devpath := strings.TrimPrefix(filepath.Join(filepath.Dir(link), target), root)
			uevents = append(uevents, netlink.Uevent{Action: "add", DevPath: devpath, Subsystem: subsystemOf(link), Vars: ueventFile(root + devpath)})
		}
	}
	folderName := func(link string) string { return filepath.Base(filepath.Dir(link)) }
	visit("/bus/*/devices/*", func(link string) string { return folderName(filepath.Dir(link)) }, sysfs.Exists)
	// Other class devices are left alone: reading a battery's uevent file runs firmware.
	visit("/class/*/*", folderName, func(link string) bool { return folderName(link) == "net" || sysfs.Exists(link+"/dev") })
	slices.SortFunc(uevents, func(a, b netlink.Uevent) int { return strings.Compare(a.DevPath, b.DevPath) })
	return uevents
}

// ueventFile is nil for a device that does not answer.
func ueventFile(folder string) map[string]string {
	text, err := sysfs.Read(folder, "uevent", probeLimit)
	if errors.Is(err, bounded.ErrNoAnswer) || errors.Is(err, unix.EAGAIN) {
		return nil
	}
	vars := map[string]string{}
	for line := range strings.SplitSeq(text, "\n") {
		if key, value, found := strings.Cut(line, "="); found {
			vars[key] = value
		}
	}
	return vars
}
