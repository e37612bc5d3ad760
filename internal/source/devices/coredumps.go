package devices

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
	"acpid-ng/netlink"
)

const (
	// coreFolder is where systemd-coredump links a core once it is complete.
	coreFolder  = "/var/lib/systemd/coredump"
	corePattern = "/proc/sys/kernel/core_pattern"
)

type coreFeed struct {
	feed
	folder  string
	inotify *os.File
	buffer  []byte
}

func openCoreDumps(f feed, folder, patternFile string) (*coreFeed, error) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("start inotify: %w", err)
	}
	if _, err := unix.InotifyAddWatch(fd, folder, unix.IN_CREATE|unix.IN_MOVED_TO|unix.IN_ONLYDIR); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("watch %s, where systemd-coredump stores cores: %w", folder, err)
	}
	if pattern, _ := os.ReadFile(patternFile); strings.Contains(string(pattern), "systemd-coredump") {
		f.report(source.OK, "")
	} else {
		f.report(source.Absent, "kernel.core_pattern does not name systemd-coredump")
	}
	return &coreFeed{feed: f, folder: folder, inotify: os.NewFile(uintptr(fd), "inotify"), buffer: make([]byte, 4<<10)}, nil
}

func (c *coreFeed) Run(ctx context.Context) {
	defer c.report(source.Gone, "")
	defer c.inotify.Close()
	defer context.AfterFunc(ctx, func() { _ = c.inotify.Close() })()
	// A crash is no state, so there is nothing to catch up with.
	c.follow(ctx, c.receive, func() error { return nil })
}

// receive reads struct inotify_event records, which the kernel never splits.
func (c *coreFeed) receive() error {
	size, err := c.inotify.Read(c.buffer)
	for data := c.buffer[:size]; len(data) >= unix.SizeofInotifyEvent; {
		mask, end := binary.NativeEndian.Uint32(data[4:]), unix.SizeofInotifyEvent+binary.NativeEndian.Uint32(data[12:])
		name := unix.ByteSliceToString(data[unix.SizeofInotifyEvent:end])
		data = data[end:]
		if mask&unix.IN_Q_OVERFLOW != 0 {
			err = netlink.ErrOverflow
		} else if fields, isCore := parseCoreName(name); isCore {
			fields[event.FieldCore] = filepath.Join(c.folder, name)
			c.Emit(event.New(event.ProcessCoreDump, fields[event.FieldName], fields))
		}
	}
	return err
}

// parseCoreName reads core.COMM.UID.BOOT.PID.TIME[.zst], where COMM has its
// dots, slashes, spaces and odd bytes written as \xNN.
func parseCoreName(name string) (event.Fields, bool) {
	parts := strings.Split(name, ".")
	if len(parts) < 6 || parts[0] != "core" {
		return nil, false
	}
	comm, err := strconv.Unquote(`"` + strings.ReplaceAll(parts[1], `"`, `\"`) + `"`)
	if err != nil {
		comm = parts[1]
	}
	return event.Fields{event.FieldName: comm, event.FieldUID: parts[2], event.FieldPID: parts[4]}, true
}
