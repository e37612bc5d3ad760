package netlink

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/systemd/fdstore"
)

const (
	// udevUevents is the group on which udev repeats each uevent that it has finished.
	udevUevents = 2
	// maxUdevMessage leaves room for the properties and links that udev's rules add.
	maxUdevMessage = 64 << 10
	// udevSignature starts udev's header. Three numbers in the machine's byte order follow:
	// the header's size, and the offset and length of the variables.
	udevSignature = "libudev\x00\xfe\xed\xca\xfe"
)

// A DeviceMessage is a uevent from the kernel, or udev's answer to one.
type DeviceMessage struct {
	Uevent
	// FromUdev says that udev has finished the kernel's uevent of the same SEQNUM.
	// Vars then holds udev's properties too, and DevPath any new name.
	FromUdev bool
}

// A DeviceMonitor receives the kernel's and udev's messages on one socket, so that
// an answer follows its uevent. One goroutine may Receive while another closes.
type DeviceMonitor struct{ socket *socket }

// OpenDeviceMonitor starts listening, or takes over the socket that it or
// OpenUevents kept in the store under name. The store may be nil.
func OpenDeviceMonitor(store *fdstore.Store, name string) (*DeviceMonitor, error) {
	s, err := openSocket(store, name, unix.NETLINK_KOBJECT_UEVENT, maxUdevMessage, kernelUevents, udevUevents)
	if err != nil {
		return nil, err
	}
	if err := s.conn.SetsockoptInt(unix.SOL_SOCKET, unix.SO_PASSCRED, 1); err != nil {
		s.forget()
		_ = s.close()
		return nil, fmt.Errorf("ask for the credentials of netlink senders: %w", err)
	}
	return &DeviceMonitor{s}, nil
}

// Receive waits for the next message. It returns os.ErrDeadlineExceeded once the
// deadline, unless zero, has passed and no message is queued. Its other errors are
// those of Uevents.Receive.
func (m *DeviceMonitor) Receive(deadline time.Time) (DeviceMessage, error) {
	for {
		p, err := m.socket.read(deadline)
		if err != nil {
			return DeviceMessage{}, err
		}
		if message, ok := decodeDeviceMessage(p.data, p.sender, p.control); ok {
			return message, nil
		}
	}
}

// Close ends a Receive that waits. The store's copy goes on queueing messages.
func (m *DeviceMonitor) Close() error { return m.socket.close() }

// Forget takes the socket out of the store.
func (m *DeviceMonitor) Forget() { m.socket.forget() }

// decodeDeviceMessage accepts a uevent only from the kernel, and an answer only from root.
func decodeDeviceMessage(datagram []byte, sender unix.Sockaddr, control []byte) (DeviceMessage, bool) {
	if isKernel(sender) {
		uevent, ok := decodeUevent(datagram)
		return DeviceMessage{Uevent: uevent}, ok
	}
	if !isRoot(control) {
		return DeviceMessage{}, false
	}
	uevent, ok := decodeUdevMessage(datagram)
	return DeviceMessage{Uevent: uevent, FromUdev: true}, ok
}

func isRoot(control []byte) bool {
	messages, err := unix.ParseSocketControlMessage(control)
	if err != nil || len(messages) == 0 {
		return false
	}
	credentials, err := unix.ParseUnixCredentials(&messages[0])
	return err == nil && credentials.Uid == 0
}

func decodeUdevMessage(datagram []byte) (Uevent, bool) {
	numbers, signed := bytes.CutPrefix(datagram, []byte(udevSignature))
	var header struct{ Size, Offset, Length uint32 }
	if _, err := binary.Decode(numbers, binary.NativeEndian, &header); err != nil || !signed {
		return Uevent{}, false
	}
	end := uint64(header.Offset) + uint64(header.Length)
	if end > uint64(len(datagram)) {
		return Uevent{}, false
	}
	return decodeVariables(string(datagram[header.Offset:end]))
}
