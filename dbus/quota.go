package dbus

import (
	"context"
	"errors"
	"time"

	"acpid-ng/dbus/internal/link"
)

// dbus-daemon counts each message against its sender until every listener has read it. At its
// limit it stops reading from that sender, in silence. Only a new connection has a new quota.

const (
	// probeDelay lets one question to the bus cover a burst of messages.
	probeDelay = time.Second
	// probeTimeout passes twice before the connection is given up.
	probeTimeout = 4 * time.Second
)

var errIgnored = errors.New("the bus has stopped reading our messages, most likely because a listener has stopped reading its signals")

// watchQuota ends the connection if the bus no longer reads it. It has no timer while nothing is sent.
func (c *connection) watchQuota(address link.Address) {
	for {
		select {
		case <-c.sent:
		case <-c.ctx.Done():
			return
		}
		if c.pause(probeDelay) && isIgnored(c.ctx, c.bus, address, probeTimeout) {
			c.cancel(errIgnored)
			c.bus.Close()
			return
		}
	}
}

// isIgnored reports whether the bus answers a new connection, but not this one. A bus that
// is slow or frozen for everybody is waited for, since leaving it would cut off every call.
func isIgnored(ctx context.Context, bus *link.Conn, address link.Address, timeout time.Duration) bool {
	answered := make(chan struct{})
	// The question may be stuck in its write until the connection is closed.
	go func() {
		bus.Ask(ctx, "GetId")
		close(answered)
	}()
	for servesOthers := false; ; {
		select {
		case <-answered:
			return false
		case <-ctx.Done():
			return false
		case <-time.After(timeout):
		}
		if servesOthers {
			return true
		}
		if other, err := link.Dial(ctx, address); err == nil {
			other.Close()
			servesOthers = true
		}
	}
}
