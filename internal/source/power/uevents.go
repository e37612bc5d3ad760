package power

import (
	"context"
	"errors"
	"time"

	"acpid-ng/netlink"
)

type ueventReceiver interface {
	Receive() (netlink.Uevent, error)
	Close() error
}

func (w *Watcher) listen(ctx context.Context) {
	for {
		u, err := w.uevents.Receive()
		switch {
		case err == nil && u.Subsystem == "power_supply":
			w.Refresh()
		case err == nil && u.Subsystem == "platform":
			w.docks.handle(u)
		case err == nil:
		case ctx.Err() != nil:
			return
		case errors.Is(err, netlink.ErrOverflow):
			w.env.Fault(SourceName, "overflow")
			w.Refresh()
			w.docks.scan()
		default:
			w.env.Fault(SourceName, "read error")
			select {
			case <-ctx.Done():
			case <-time.After(retryTime):
			}
		}
	}
}
