// Package eventfile reads acpid lines from a file, a FIFO or /proc/acpi/event.
package eventfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source"
)

// sourceName is the name under which the file reports health and faults.
const sourceName = "eventfile"

const (
	storeName = "eventfile"
	// lineGrace is how long a stop waits for the rest of a line that has begun.
	lineGrace = 200 * time.Millisecond
)

// A kind says what the end of a file's data means.
type kind int

const (
	// A regular file or a shell's pipe has no more to come.
	finite kind = iota
	// A FIFO waits for its next writer.
	fifo
	// A device or a file in /proc is not expected to end.
	endless
)

// A File is a source of event lines.
type File struct {
	env  source.Env
	path string
	file *os.File
	raw  syscall.RawConn
	kind kind
}

// Open never waits for a writer.
func Open(env source.Env, path string) (*File, error) {
	return open(env, path, env.Store.Take(storeName))
}

func open(env source.Env, path string, inherited *os.File) (*File, error) {
	f := &File{env: env, path: path}
	err := f.attach(inherited)
	if inherited != nil && f.file != inherited {
		env.Store.Drop(storeName)
		_ = inherited.Close()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the event file: %w", err)
	}
	if f.kind == fifo && f.file != inherited {
		env.Store.Keep(storeName, f.file)
	}
	f.report(source.OK, path)
	return f, nil
}

func (f *File) attach(inherited *os.File) error {
	info, err := os.Stat(f.path)
	if err != nil {
		return err
	}
	if f.kind, err = kindOf(f.path, info); err != nil {
		return err
	}
	if isOpenOn(inherited, info) {
		f.file = inherited
	} else if f.file, err = openPath(f.path, f.kind); err != nil {
		return err
	}
	f.raw, err = f.file.SyscallConn()
	return err
}

func kindOf(path string, info os.FileInfo) (kind, error) {
	var filesystem unix.Statfs_t
	if err := unix.Statfs(path, &filesystem); err != nil {
		return 0, &os.PathError{Op: "statfs", Path: path, Err: err}
	}
	switch mode := info.Mode(); {
	case mode.IsDir():
		return 0, fmt.Errorf("%s is a folder; name a file or a FIFO", path)
	case filesystem.Type == unix.PIPEFS_MAGIC, mode.IsRegular() && filesystem.Type != unix.PROC_SUPER_MAGIC:
		return finite, nil
	case mode&os.ModeNamedPipe != 0:
		return fifo, nil
	}
	return endless, nil
}

func isOpenOn(file *os.File, want os.FileInfo) bool {
	if file == nil {
		return false
	}
	info, err := file.Stat()
	return err == nil && os.SameFile(info, want)
}

func openPath(path string, k kind) (*os.File, error) {
	const flags = unix.O_NONBLOCK | unix.O_NOCTTY
	if k == fifo {
		// Open for writing too, the FIFO never reports a hang-up, which would end its stay in the store.
		if file, err := os.OpenFile(path, os.O_RDWR|flags, 0); err == nil {
			return file, nil
		}
	}
	return os.OpenFile(path, os.O_RDONLY|flags, 0)
}

// Finite reports whether Run returns by itself, at the end of the file. That
// holds for a regular file and for a pipe that has no name.
func (f *File) Finite() bool { return f.kind == finite }

// Run emits each line.
func (f *File) Run(ctx context.Context) {
	defer f.file.Close()
	lines := newSplitter(f.emit, func() { f.env.Fault(sourceName, "line too long") })
	err := f.readUntilDone(ctx, lines)
	switch {
	case ctx.Err() != nil:
		f.finishLine(lines)
		if source.Unneeded(ctx) {
			f.env.Store.Drop(storeName)
		}
		return
	case errors.Is(err, io.EOF):
		lines.finish()
		if !f.Finite() {
			f.report(source.Absent, f.path+" has ended")
		}
	default:
		f.env.Fault(sourceName, "read error")
		f.report(source.Failed, fmt.Sprintf("read %s: %v", f.path, err))
	}
	if !f.Finite() {
		<-ctx.Done()
	}
}

func (f *File) readUntilDone(ctx context.Context, lines *splitter) error {
	interrupted := make(chan struct{})
	disarm := context.AfterFunc(ctx, func() {
		_ = f.file.SetReadDeadline(time.Now()) // A regular file has none, and never waits.
		close(interrupted)
	})
	defer func() {
		if !disarm() {
			<-interrupted
		}
	}()
	for ctx.Err() == nil {
		size, err := f.read(lines.room())
		if err != nil {
			return err
		}
		lines.advance(size)
	}
	return nil
}

// finishLine reads to the end of the line and no further, so that the next
// process does not take its tail for an event.
func (f *File) finishLine(lines *splitter) {
	if f.kind != fifo || f.file.SetReadDeadline(time.Now().Add(lineGrace)) != nil {
		return
	}
	for lines.midLine() {
		size, err := f.read(lines.room()[:1])
		if err != nil {
			f.env.Fault(sourceName, "unfinished line")
			return
		}
		lines.advance(size)
	}
}

// read waits for data. The poller is edge-triggered, so a FIFO that has no
// writer can be waited on without spinning.
func (f *File) read(buffer []byte) (int, error) {
	var size int
	var readErr error
	err := f.raw.Read(func(fd uintptr) bool {
		size, readErr = unix.Read(int(fd), buffer)
		return !errors.Is(readErr, unix.EAGAIN) && (size != 0 || f.kind != fifo)
	})
	if err := cmp.Or(err, readErr); err != nil {
		return 0, err
	}
	if size == 0 {
		return 0, io.EOF
	}
	return size, nil
}

func (f *File) emit(line string) {
	ev := event.FromLine(line)
	ev.Origin = event.File
	f.env.Emit(ev)
}

func (f *File) report(state source.Condition, detail string) {
	f.env.Report(source.Health{Source: sourceName, State: state, Detail: detail})
}
