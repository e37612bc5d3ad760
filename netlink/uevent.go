package netlink

import (
	"strings"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/systemd/fdstore"
)

const (
	// kernelUevents is the group that udev itself listens to.
	kernelUevents = 1
	// maxUevent holds the kernel's 2 KiB of variables and a header with any path.
	maxUevent = 8 << 10
)

// A Uevent is the kernel's message that a device came, went or changed.
type Uevent struct {
	// Action is add, remove, change, move, bind, unbind, online or offline.
	Action string
	// DevPath is the device's folder below /sys, with a leading slash.
	DevPath   string
	Subsystem string
	// Vars holds every variable, the three above included.
	Vars map[string]string
}

// Uevents receives uevents. One goroutine may Receive while another closes.
type Uevents struct{ socket *socket }

// OpenUevents starts listening, or takes over the socket that the last process
// kept in the store under name. The store may be nil.
func OpenUevents(store *fdstore.Store, name string) (*Uevents, error) {
	s, err := openSocket(store, name, unix.NETLINK_KOBJECT_UEVENT, maxUevent, kernelUevents)
	if err != nil {
		return nil, err
	}
	return &Uevents{s}, nil
}

// Receive waits for the next uevent. After a loss it first returns all that
// came before the loss, and then ErrOverflow. After Close it returns os.ErrClosed.
func (u *Uevents) Receive() (Uevent, error) {
	for {
		datagram, err := u.socket.receive()
		if err != nil {
			return Uevent{}, err
		}
		if uevent, ok := decodeUevent(datagram); ok {
			return uevent, nil
		}
	}
}

// Close ends a Receive that waits. The store's copy goes on queueing uevents.
func (u *Uevents) Close() error { return u.socket.close() }

// Forget takes the socket out of the store.
func (u *Uevents) Forget() { u.socket.forget() }

// decodeUevent reads "action@path", a NUL and the variables.
func decodeUevent(datagram []byte) (Uevent, bool) {
	header, pairs, _ := strings.Cut(string(datagram), "\x00")
	u, ok := decodeVariables(pairs)
	return u, ok && strings.Contains(header, "@")
}

// decodeVariables reads KEY=value pairs, each ended by a NUL.
func decodeVariables(pairs string) (Uevent, bool) {
	vars := map[string]string{}
	for pair := range strings.SplitSeq(pairs, "\x00") {
		if key, value, found := strings.Cut(pair, "="); found {
			vars[key] = value
		}
	}
	u := Uevent{Action: vars["ACTION"], DevPath: vars["DEVPATH"], Subsystem: vars["SUBSYSTEM"], Vars: vars}
	return u, u.Action != "" && strings.HasPrefix(u.DevPath, "/")
}
