package mounts

import (
	"slices"
	"strconv"
	"strings"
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

// parse passes over lines that it cannot read.
func parse(text string) []Mount {
	var mounts []Mount
	for line := range strings.Lines(text) {
		// Single spaces part the fields, since the source may be empty.
		head, tail, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " - ")
		mount, filesystem := strings.Split(head, " "), strings.SplitN(tail, " ", 3)
		if len(mount) < 6 || len(filesystem) < 3 {
			continue
		}
		mounts = append(mounts, Mount{
			ID: mount[0], Device: mount[2], Point: unescape(mount[4]),
			Type: unescape(filesystem[0]), Source: unescape(filesystem[1]),
			Options: mergeOptions(mount[5], filesystem[2]),
		})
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

// unescape undoes the kernel's \ooo.
func unescape(field string) string {
	var plain strings.Builder
	for i := 0; i < len(field); i++ {
		c := field[i]
		if c == '\\' && i+3 < len(field) {
			if code, err := strconv.ParseUint(field[i+1:i+4], 8, 8); err == nil {
				c, i = byte(code), i+3
			}
		}
		plain.WriteByte(c)
	}
	return plain.String()
}
