// Package fdstore takes the descriptors that systemd passes at start, and puts
// descriptors into the service's store so that they outlive a restart.
package fdstore

import (
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/systemd/notify"
)

// storedPrefix tells our stored descriptors from those of a socket unit.
const storedPrefix = "kept-"

// A Store is safe for concurrent use. A nil Store is empty and keeps nothing.
// Names are printable ASCII without colons.
type Store struct {
	manager   *notify.Manager
	log       *slog.Logger
	activated []*os.File
	resumed   bool

	mu   sync.Mutex
	kept map[string]*os.File
}

// Inherit takes over the descriptors named by LISTEN_FDS. Call it once.
func Inherit(manager *notify.Manager, log *slog.Logger) *Store {
	s := &Store{manager: manager, log: log, kept: map[string]*os.File{}}
	for _, file := range passedFiles() {
		name, stored := strings.CutPrefix(file.Name(), storedPrefix)
		if !stored {
			s.activated = append(s.activated, file)
			continue
		}
		s.resumed = true
		if pollable, err := makePollable(file); err != nil {
			log.Warn("cannot take over a stored descriptor", "name", name, "error", err)
		} else {
			s.kept[name] = pollable
		}
	}
	return s
}

// passedFiles is go-systemd's activation.Files. That package brings in
// crypto/tls, which would take a tenth of the daemon's memory.
func passedFiles() (files []*os.File) {
	const firstFD = 3
	take := func(key string) string {
		defer func() { _ = os.Unsetenv(key) }()
		return os.Getenv(key)
	}
	pid, names := take("LISTEN_PID"), strings.Split(take("LISTEN_FDNAMES"), ":")
	count, _ := strconv.Atoi(take("LISTEN_FDS"))
	if pid != strconv.Itoa(os.Getpid()) {
		return nil
	}
	for i := range count {
		name := "unnamed"
		if i < len(names) {
			name = names[i]
		}
		syscall.CloseOnExec(firstFD + i)
		files = append(files, os.NewFile(uintptr(firstFD+i), name))
	}
	return files
}

// makePollable replaces file by a non-blocking one. systemd clears the flag on
// all that it passes, and Go looks at it only when a File is made.
func makePollable(file *os.File) (*os.File, error) {
	defer file.Close()
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("duplicate: %w", err)
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("set non-blocking: %w", err)
	}
	return os.NewFile(uintptr(fd), file.Name()), nil
}

// Activated returns the descriptors that came from a socket unit.
func (s *Store) Activated() []*os.File { return s.activated }

// Resumed reports whether this process follows a restart or a crash, rather
// than a boot or a deliberate stop.
func (s *Store) Resumed() bool { return s != nil && s.resumed }

// Take returns the non-blocking descriptor that the last process kept under
// name, or nil. The caller owns it, and it stays in the store until Drop.
func (s *Store) Take(name string) *os.File {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	file := s.kept[name]
	delete(s.kept, name)
	return file
}

// TakeAll is Take for every name that starts with prefix.
func (s *Store) TakeAll(prefix string) map[string]*os.File {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	files := map[string]*os.File{}
	for name, file := range s.kept {
		if strings.HasPrefix(name, prefix) {
			files[name] = file
			delete(s.kept, name)
		}
	}
	return files
}

// DropUnclaimed gives up what the last process kept and nobody has taken.
func (s *Store) DropUnclaimed() {
	for name, file := range s.TakeAll("") {
		s.Drop(name)
		_ = file.Close()
	}
}

// Keep has systemd hold a copy of conn until Drop or a stop. It does not wait.
func (s *Store) Keep(name string, conn syscall.Conn) {
	if s == nil {
		return
	}
	// If it polled, systemd would throw out a netlink socket at its first overflow.
	if err := s.manager.SendFile("FDSTORE=1\nFDPOLL=0\nFDNAME="+storedPrefix+name, conn); err != nil {
		s.log.Debug("cannot store a descriptor", "name", name, "error", err)
	}
}

// Drop has systemd close its copy. It does not wait.
func (s *Store) Drop(name string) {
	if s != nil {
		s.manager.Send("FDSTOREREMOVE=1\nFDNAME=" + storedPrefix + name)
	}
}
