package dbus

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync/atomic"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/event"
)

const (
	// fixedHeader is the part of a message that tells its type and length.
	fixedHeader = 16
	maxHeader   = 2048
	// maxBody leaves room for the longest event line and its fields. Only
	// privileged methods need more than maxPublicBody.
	maxBody       = 4 * event.MaxLine
	maxPublicBody = 512
	// maxMessage is the limit of the D-Bus specification.
	maxMessage = 1 << 27
)

// An incoming is a call or signal whose body is not yet decoded.
type incoming struct {
	kind                                   godbus.Type
	wantsReply                             bool
	serial                                 uint32
	sender, path, iface, member, signature string
	// raw is the whole message, or nil if it was too large to keep.
	raw []byte
}

// store decodes the body. The caller has checked the signature.
func (in *incoming) store(args ...any) error {
	msg, err := godbus.DecodeMessage(bytes.NewReader(in.raw))
	if err != nil {
		return err
	}
	return godbus.Store(msg.Body, args...)
}

// A gate stands between the socket and godbus, which would decode whatever any
// user sends, at any size, and start a goroutine for each call. It lets only
// the answers to our own calls through, and hands the rest to receive.
type gate struct {
	io.WriteCloser
	in      *bufio.Reader
	receive func(*incoming)
	// framed is set when authentication ends and messages begin.
	framed atomic.Bool
	// passing counts the bytes of an answer that godbus has yet to read.
	passing int
}

func newGate(socket io.ReadWriteCloser, receive func(*incoming)) *gate {
	return &gate{WriteCloser: socket, in: bufio.NewReader(socket), receive: receive}
}

func (g *gate) Write(p []byte) (int, error) {
	if string(p) == "BEGIN\r\n" {
		g.framed.Store(true)
	}
	return g.WriteCloser.Write(p)
}

func (g *gate) Read(p []byte) (int, error) {
	if !g.framed.Load() {
		return g.in.Read(p)
	}
	for g.passing == 0 {
		if err := g.sortMessage(); err != nil {
			return 0, err
		}
	}
	n, err := g.in.Read(p[:min(len(p), g.passing)])
	g.passing -= n
	return n, err
}

// sortMessage consumes the next message, or marks it as one to pass.
func (g *gate) sortMessage() error {
	fixed, err := g.in.Peek(fixedHeader)
	if err != nil {
		return err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if fixed[0] == 'B' {
		order = binary.BigEndian
	}
	bodySize, fieldsSize := order.Uint32(fixed[4:]), order.Uint32(fixed[12:])
	if bodySize > maxMessage || fieldsSize > maxMessage {
		return errors.New("the bus sent a message of impossible length")
	}
	headerSize := fixedHeader + int(fieldsSize)
	size := align(headerSize, 8) + int(bodySize)
	msg := &incoming{
		kind:       godbus.Type(fixed[1]),
		wantsReply: godbus.Flags(fixed[2])&godbus.FlagNoReplyExpected == 0,
		serial:     order.Uint32(fixed[8:]),
	}
	if msg.kind == godbus.TypeMethodReply || msg.kind == godbus.TypeError {
		g.passing = size
		return nil
	}
	header, err := g.in.Peek(min(headerSize, maxHeader))
	if err != nil {
		return err
	}
	readable := headerSize <= maxHeader && msg.readFields(header[fixedHeader:], order)
	if readable && (bodySize <= maxPublicBody || bodySize <= maxBody && methods[msg.member].privileged) {
		msg.raw = make([]byte, size)
		_, err = io.ReadFull(g.in, msg.raw)
	} else {
		_, err = g.in.Discard(size)
	}
	if readable && err == nil {
		g.receive(msg)
	}
	return err
}

func align(offset, to int) int { return (offset + to - 1) &^ (to - 1) }

// readFields reads a header's array of (code, variant), and reports success.
func (in *incoming) readFields(fields []byte, order binary.ByteOrder) bool {
	// The code and a signature of one letter, with its length and NUL.
	const prefix = 4
	for len(fields) > 0 {
		if len(fields) < prefix+2 || fields[1] != 1 {
			return false
		}
		var start int
		var length uint32
		switch letter := fields[2]; {
		case letter == 'g':
			start, length = prefix+1, uint32(fields[prefix])
		case len(fields) < prefix+4:
			return false
		case letter == 's', letter == 'o':
			start, length = prefix+4, order.Uint32(fields[prefix:])
		case letter == 'u':
			fields = fields[prefix+4:]
			continue
		default:
			return false
		}
		if length >= uint32(len(fields)-start) {
			return false
		}
		end := start + int(length)
		in.setField(godbus.HeaderField(fields[0]), fields[start:end])
		fields = fields[min(align(end+1, 8), len(fields)):]
	}
	return in.sender != ""
}

func (in *incoming) setField(code godbus.HeaderField, value []byte) {
	switch code {
	case godbus.FieldSender:
		in.sender = string(value)
	case godbus.FieldPath:
		in.path = string(value)
	case godbus.FieldInterface:
		in.iface = string(value)
	case godbus.FieldMember:
		in.member = string(value)
	case godbus.FieldSignature:
		in.signature = string(value)
	}
}
