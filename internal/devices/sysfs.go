package devices

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"acpid-ng/netlink"
)

const sysfsRoot = "/sys"

// attribute is empty for a file that cannot be read: the device may be gone.
func attribute(folder, name string) string {
	text, _ := os.ReadFile(filepath.Join(folder, name))
	value, _, _ := strings.Cut(strings.TrimSuffix(string(text), "\n"), "\x00")
	return value
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// listDevices returns, parents first, an add uevent for each device that is on
// a bus, has a node or is a network interface.
func listDevices(sysfs string) []netlink.Uevent {
	var uevents []netlink.Uevent
	visit := func(pattern string, subsystemOf func(link string) string, wanted func(link string) bool) {
		links, _ := filepath.Glob(sysfs + pattern)
		for _, link := range links {
			target, err := os.Readlink(link)
			if err != nil || !wanted(link) {
				continue
			}
			devpath := strings.TrimPrefix(filepath.Join(filepath.Dir(link), target), sysfs)
			uevents = append(uevents, netlink.Uevent{Action: "add", DevPath: devpath, Subsystem: subsystemOf(link), Vars: ueventFile(link)})
		}
	}
	folderName := func(link string) string { return filepath.Base(filepath.Dir(link)) }
	visit("/bus/*/devices/*", func(link string) string { return folderName(filepath.Dir(link)) }, exists)
	// Other class devices are left alone: reading a battery's uevent file runs firmware.
	visit("/class/*/*", folderName, func(link string) bool { return folderName(link) == "net" || exists(link+"/dev") })
	slices.SortFunc(uevents, func(a, b netlink.Uevent) int { return strings.Compare(a.DevPath, b.DevPath) })
	return uevents
}

func ueventFile(folder string) map[string]string {
	vars := map[string]string{}
	for line := range strings.SplitSeq(attribute(folder, "uevent"), "\n") {
		if key, value, found := strings.Cut(line, "="); found {
			vars[key] = value
		}
	}
	return vars
}
