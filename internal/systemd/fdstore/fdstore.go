// Package fdstore takes the descriptors that systemd passes at start, and puts
// descriptors into the service's store so that they outlive a restart.
package fdstore

import (
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"syscall"

	"github.com/coreos/go-systemd/v22/activation"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/kernel/rawfd"
	"acpid-ng/internal/systemd/notify"
)

// storedPrefix tells our stored descriptors from those of a socket unit. Older
// releases hand theirs over under it, so it must not change.
const storedPrefix = "kept-"

// markerName is that of a descriptor which only keeps the store from being empty.
const markerName = "running"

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

// Inherit takes over the descriptors named by LISTEN_FDS, and hides them and the
// variables from children. Call it once.
func Inherit(manager *notify.Manager, log *slog.Logger) *Store {
	s := &Store{manager: manager, log: log, kept: map[string]*os.File{}}
	for _, file := range activation.Files(true) {
		name, stored := strings.CutPrefix(file.Name(), storedPrefix)
		if !stored {
			s.activated = append(s.activated, file)
			continue
		}
		s.resumed = true
		pollable, err := makePollable(file)
		if err != nil {
			log.Warn("cannot take over a stored descriptor", "name", name, "error", err)
			s.Drop(name)
			continue
		}
		// systemd may hold several under one name. The last one counts.
		if earlier := s.kept[name]; earlier != nil {
			_ = earlier.Close()
		}
		s.kept[name] = pollable
	}
	return s
}

// makePollable replaces file by a non-blocking one. systemd clears the flag on
// all that it passes, and Go looks at it only when a File is made.
func makePollable(file *os.File) (*os.File, error) {
	defer file.Close()
	fd, err := rawfd.Duplicate(file)
	if err != nil {
		return nil, fmt.Errorf("duplicate: %w", err)
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("set non-blocking: %w", err)
	}
	return os.NewFile(uintptr(fd), file.Name()), nil
}

// Activated returns the descriptors that came from a socket unit, in its order.
// They stay open as long as the Store is in use.
func (s *Store) Activated() []*os.File {
	if s == nil {
		return nil
	}
	return s.activated
}

// Resumed reports whether this process follows a restart or a crash, rather
// than a boot or a deliberate stop.
func (s *Store) Resumed() bool { return s != nil && s.resumed }

// MarkRunning makes Resumed true in the next process, even if nothing else is kept.
// systemd empties the store at a stop, and at no other time.
func (s *Store) MarkRunning() error {
	if inherited := s.Take(markerName); inherited != nil {
		return inherited.Close()
	}
	marker, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer marker.Close()
	s.Keep(markerName, marker)
	s.Flush()
	return nil
}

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

// Busy reports whether systemd is so far behind that a Keep which can wait should do so.
func (s *Store) Busy() bool { return s != nil && s.manager.Busy() }

// Flush returns when a crash can no longer undo the Keeps so far, or systemd has kept us waiting for a moment.
func (s *Store) Flush() {
	if s != nil {
		s.manager.Flush()
	}
}

// Drop has systemd close its copy. It does not wait.
func (s *Store) Drop(name string) {
	if s != nil {
		s.manager.Send("FDSTOREREMOVE=1\nFDNAME=" + storedPrefix + name)
	}
}
