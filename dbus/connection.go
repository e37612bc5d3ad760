package dbus

import (
	"context"
	"io"
	"sync"
	"time"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/dbus/internal/link"
	"acpid-ng/internal/systemd/busfilter"
)

const (
	// flushTimeout bounds the sending of queued signals at shutdown.
	flushTimeout = 250 * time.Millisecond
	// signalDelay leaves the CPU to a socket client that the same event has
	// just woken. A signal costs more than that client's whole wait.
	signalDelay = 300 * time.Microsecond
)

// A connection is the server's side of one connection to the bus.
type connection struct {
	server *Server
	bus    *link.Conn
	// ctx ends when the connection is lost or the server stops.
	ctx    context.Context
	cancel context.CancelCauseFunc
	// mayOwn wakes ownName when asking for the name again could succeed.
	mayOwn chan struct{}
	// sent wakes watchQuota.
	sent chan struct{}

	callers             *callers
	watchers, followers watchers

	mu      sync.Mutex
	serving bool
	workers sync.WaitGroup
}

// serveConnection returns why the connection could not be had, or has ended.
func serveConnection(ctx context.Context, server *Server, address link.Address) error {
	c := &connection{server: server, mayOwn: make(chan struct{}, 1), sent: make(chan struct{}, 1)}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	defer c.cancel(nil)
	c.callers = newCallers(c)
	c.watchers = watchers{conn: c, changed: server.setWatchers, byName: map[string]watcher{}}
	c.followers = watchers{conn: c, changed: server.setFollowers, byName: map[string]watcher{}}
	bus, err := link.DialThrough(ctx, address, func(socket io.ReadWriteCloser) io.ReadWriteCloser {
		return busfilter.New(socket, divertTo(c.receive))
	})
	if err != nil {
		return err
	}
	c.mu.Lock()
	c.bus, c.serving = bus, true
	c.mu.Unlock()
	defer c.close()
	context.AfterFunc(bus.Context(), func() { c.cancel(link.ErrLost) })
	context.AfterFunc(c.ctx, func() {
		select {
		case <-bus.Context().Done():
		case <-time.After(flushTimeout):
			bus.Close()
		}
	})

	if server.OfUser {
		c.bus.Ask(c.ctx, "RequestName", userName, uint32(0))
	}
	if err := c.ownName(); err != nil {
		return err
	}
	server.online()
	c.spawn(c.callers.sendRefusals)
	c.spawn(func() { c.watchQuota(address) })
	for c.ctx.Err() == nil {
		select {
		case <-server.outbox.filled:
		case <-c.ctx.Done():
		}
		time.Sleep(signalDelay)
		c.sendQueued()
	}
	// An event may have been queued between the last send and the stop.
	c.sendQueued()
	return context.Cause(c.ctx)
}

// spawn runs work in a goroutine that close waits for, if the connection is in service.
func (c *connection) spawn(work func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.serving {
		c.workers.Go(work)
	}
	return c.serving
}

// close waits for the last answers to be sent, for flushTimeout at most.
func (c *connection) close() {
	c.cancel(nil)
	c.mu.Lock()
	c.serving = false
	c.mu.Unlock()
	c.workers.Wait()
	// The answer shows that the bus has passed on all that came before.
	c.bus.Ask(c.bus.Context(), "GetId")
	c.bus.Close()
	c.watchers.clear()
	c.followers.clear()
}

// pause waits, and reports whether the connection is still wanted.
func (c *connection) pause(delay time.Duration) bool {
	select {
	case <-time.After(delay):
		return true
	case <-c.ctx.Done():
		return false
	}
}

// receive handles a call or signal. It runs in the socket's reader, so it never waits.
func (c *connection) receive(msg *incoming) {
	if msg.kind == godbus.TypeMethodCall {
		c.callers.receive(msg)
		return
	}
	if msg.sender != link.Driver {
		return
	}
	switch msg.member {
	case "NameAcquired", "ActivatableServicesChanged":
		wake(c.mayOwn)
	case "NameLost":
		c.cancel(errNameLost)
	case "NameOwnerChanged":
		var name, previous, owner string
		if msg.store(&name, &previous, &owner) == nil && owner == "" {
			c.spawn(func() {
				c.watchers.remove(name)
				c.followers.remove(name)
			})
		}
	}
}

type headers = map[godbus.HeaderField]godbus.Variant

// send writes a message that needs no answer; to is empty for a broadcast.
func (c *connection) send(kind godbus.Type, to string, fields headers, body ...any) {
	if to != "" {
		fields[godbus.FieldDestination] = godbus.MakeVariant(to)
	}
	if len(body) > 0 {
		fields[godbus.FieldSignature] = godbus.MakeVariant(godbus.SignatureOf(body...))
	}
	wake(c.sent)
	c.bus.Send(&godbus.Message{Type: kind, Flags: godbus.FlagNoReplyExpected | godbus.FlagNoAutoStart, Headers: fields, Body: body}, nil)
}
