package systemd

import (
	"errors"
	"net"
	"time"

	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/systemd/busfilter"
)

// maxMessage limits what a user's manager can make us allocate.
const maxMessage = 4 << 20

// dropUnusedSignals is the filter for a manager's private socket. systemd sends there
// every change of every unit, and decoding those would cost more than all else that
// the daemon does.
func dropUnusedSignals(msg *busfilter.Message) (pass bool, err error) {
	if msg.Size > maxMessage {
		return false, errors.New("the service manager sent an oversized message")
	}
	return msg.Type != dbus.TypeSignal || string(msg.Field(dbus.FieldMember)) == "JobRemoved", nil
}

// A timedWriter fails a write that the manager does not read. godbus would wait for ever.
type timedWriter struct{ net.Conn }

func (w timedWriter) Write(p []byte) (int, error) {
	_ = w.SetWriteDeadline(time.Now().Add(redialFor))
	defer func() { _ = w.SetWriteDeadline(time.Time{}) }()
	return w.Conn.Write(p)
}
