// Package busfilter splits a D-Bus stream into messages, and lets a filter choose
// which of them godbus gets. By itself godbus decodes every message, at any size.
package busfilter

import (
	"bufio"
	"io"
	"sync/atomic"
)

// A Filter reports whether godbus is to get a message. An error ends the connection.
// The message is valid only during the call.
type Filter func(*Message) (pass bool, err error)

// A Conn is a socket whose Read returns only the messages that pass a filter.
// It allocates nothing for a message, and carries no descriptors.
type Conn struct {
	io.WriteCloser
	in     *bufio.Reader
	filter Filter
	// authenticated is set when the lines of authentication end and messages begin.
	authenticated atomic.Bool
	current       Message
}

// New wraps a socket on which nothing has been sent yet.
func New(socket io.ReadWriteCloser, filter Filter) *Conn {
	return &Conn{WriteCloser: socket, in: bufio.NewReader(socket), filter: filter}
}

func (c *Conn) Write(p []byte) (int, error) {
	if string(p) == "BEGIN\r\n" {
		c.authenticated.Store(true)
	}
	return c.WriteCloser.Write(p)
}

func (c *Conn) Read(p []byte) (int, error) {
	if !c.authenticated.Load() {
		return c.in.Read(p)
	}
	for c.current.unread.N == 0 {
		if err := c.filterNext(); err != nil {
			c.current.unread.N = 0
			return 0, err
		}
	}
	return c.current.unread.Read(p)
}

// filterNext leaves the next message unread if it passes, and otherwise skips it.
func (c *Conn) filterNext() error {
	if err := c.current.peek(c.in); err != nil {
		return err
	}
	pass, err := c.filter(&c.current)
	if err == nil && !pass {
		_, err = c.in.Discard(int(c.current.unread.N))
		c.current.unread.N = 0
	}
	return err
}
