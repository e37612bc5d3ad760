package mounts

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/moby/sys/mountinfo"
)

// A Mount is one line of the table.
type Mount struct {
	// ID is unique among the mounts that exist at one time.
	ID string
	// Device is major:minor.
	Device              string
	Point, Source, Type string
	// Options are those of the mount and of its file system, as in /proc/mounts.
	Options string
}

// parse passes over lines that it cannot read. The library gets one line at a time,
// since it would refuse the whole table for one of over 64 KiB, as an overlay's can be.
func parse(text string) []Mount {
	var mounts []Mount
	for line := range strings.Lines(text) {
		found, _ := mountinfo.GetMountsFromReader(strings.NewReader(line), nil)
		for _, m := range found {
			mounts = append(mounts, Mount{
				ID: strconv.Itoa(m.ID), Device: fmt.Sprintf("%d:%d", m.Major, m.Minor),
				Point: m.Mountpoint, Source: m.Source, Type: m.FSType, Options: mergeOptions(m.Options, m.VFSOptions),
			})
		}
	}
	return mounts
}

// mergeOptions gives one ro or rw, and then the rest of both lists.
func mergeOptions(mount, filesystem string) string {
	options, access := strings.Split(mount+","+filesystem, ","), "rw"
	if slices.Contains(options, "ro") {
		access = "ro"
	}
	options = slices.DeleteFunc(options, func(option string) bool { return option == "ro" || option == "rw" })
	return strings.Join(slices.Insert(options, 0, access), ",")
}
