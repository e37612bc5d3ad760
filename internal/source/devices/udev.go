package devices

import (
	"os"
	"strconv"
	"strings"

	"acpid-ng/internal/event"
	"acpid-ng/internal/kernel/sysfs"
)

// A udevFolder is where udev keeps its sockets and its database.
type udevFolder string

const hostUdev udevFolder = "/run/udev"

// running also holds while systemd would start udev for the next uevent.
func (f udevFolder) running() bool { return sysfs.Exists(string(f) + "/control") }

// busy reports whether udev has uevents that it has not finished.
func (f udevFolder) busy() bool { return f.running() && sysfs.Exists(string(f)+"/queue") }

// diskProperties reads the database's entry for the disk with this folder in sysfs.
func (f udevFolder) diskProperties(disk string) map[string]string {
	entry, _ := os.ReadFile(string(f) + "/data/b" + sysfs.Attribute(disk, "dev"))
	properties := map[string]string{}
	for line := range strings.SplitSeq(string(entry), "\n") {
		if property, found := strings.CutPrefix(line, "E:"); found {
			key, value, _ := strings.Cut(property, "=")
			properties[key] = value
		}
	}
	return properties
}

// addFileSystem gives a disk's event the fields that are among udev's properties.
// ID_FS_LABEL will not do: it has _ in place of blanks and of odd bytes.
func addFileSystem(ev *event.Event, properties map[string]string) {
	if !strings.HasPrefix(string(ev.Name), "disk.") {
		return
	}
	for field, property := range map[string]string{
		event.FieldLabel: "ID_FS_LABEL_ENC", event.FieldUUID: "ID_FS_UUID_ENC", event.FieldFSType: "ID_FS_TYPE",
	} {
		if value := properties[property]; value != "" {
			ev.Fields = with(ev.Fields, field, unescape(value))
		}
	}
}

// unescape undoes the \xNN with which systemd writes odd bytes, the backslash among
// them. Text that is not so written, or would gain a NUL, stays as it is.
func unescape(escaped string) string {
	text, err := strconv.Unquote(`"` + strings.ReplaceAll(escaped, `"`, `\"`) + `"`)
	if err != nil || strings.Contains(text, "\x00") {
		return escaped
	}
	return text
}
