package systemd

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// inputProperty gives a transient unit a descriptor as its standard input.
const inputProperty = "StandardInputFileDescriptor"

// A managerSocket adds what godbus lacks on a filtered connection: it sends descriptors,
// and fails a write that the manager does not read.
type managerSocket struct {
	*net.UnixConn
	// attaching is held while rights is set.
	attaching sync.Mutex
	rights    atomic.Pointer[[]byte]
}

// attach sends fd with the message that send writes, which must set inputProperty. Other messages may be written meanwhile.
func (s *managerSocket) attach(fd int, send func()) {
	s.attaching.Lock()
	defer s.attaching.Unlock()
	rights := unix.UnixRights(fd)
	s.rights.Store(&rights)
	defer s.rights.Store(nil)
	send()
}

// Write takes one line of the authentication, or one message.
func (s *managerSocket) Write(p []byte) (int, error) {
	_ = s.SetWriteDeadline(time.Now().Add(redialFor))
	if string(p) == "BEGIN\r\n" {
		if err := s.negotiateDescriptors(); err != nil {
			return 0, err
		}
	}
	rights := s.rights.Load()
	if rights == nil || !bytes.Contains(p, []byte(inputProperty)) {
		return s.UnixConn.Write(p)
	}
	sent, _, err := s.WriteMsgUnix(p, *rights, nil)
	if err != nil || sent == len(p) {
		return sent, err
	}
	rest, err := s.UnixConn.Write(p[sent:])
	return sent + rest, err
}

func (s *managerSocket) negotiateDescriptors() error {
	if _, err := s.UnixConn.Write([]byte("NEGOTIATE_UNIX_FD\r\n")); err != nil {
		return err
	}
	answer, err := bufio.NewReader(s.UnixConn).ReadSlice('\n')
	if err == nil && string(answer) != "AGREE_UNIX_FD\r\n" {
		return fmt.Errorf("the service manager takes no descriptors: %q", answer)
	}
	return err
}
