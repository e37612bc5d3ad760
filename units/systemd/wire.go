package systemd

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/godbus/dbus/v5"
)

const (
	headerSize = 16
	// maxMessage also limits what a user's manager can make us allocate.
	maxMessage = 4 << 20
)

// A wire is a manager's private socket less the signals that we do not read.
// systemd sends there every change of every unit, and decoding those would cost
// more than all else that the daemon does.
type wire struct {
	net.Conn
	in *bufio.Reader
	// framed is set once authentication is over and messages begin.
	framed atomic.Bool
	// passing is what is left of the message being read.
	passing int
}

func newWire(conn net.Conn) *wire { return &wire{Conn: conn, in: bufio.NewReader(conn)} }

func (w *wire) Write(p []byte) (int, error) {
	if string(p) == "BEGIN\r\n" {
		w.framed.Store(true)
	}
	// godbus would wait for ever on a manager that does not read.
	_ = w.SetWriteDeadline(time.Now().Add(redialFor))
	defer func() { _ = w.SetWriteDeadline(time.Time{}) }()
	return w.Conn.Write(p)
}

func (w *wire) Read(p []byte) (int, error) {
	if !w.framed.Load() {
		return w.in.Read(p)
	}
	for w.passing == 0 {
		size, wanted, err := inspect(w.in)
		if err != nil {
			return 0, err
		}
		if wanted {
			w.passing = size
		} else if _, err := w.in.Discard(size); err != nil {
			return 0, err
		}
	}
	n, err := w.in.Read(p[:min(len(p), w.passing)])
	w.passing -= n
	return n, err
}

// inspect measures the next message without consuming it.
func inspect(in *bufio.Reader) (size int, wanted bool, err error) {
	header, err := in.Peek(headerSize)
	if err != nil {
		return 0, false, err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if header[0] == 'B' {
		order = binary.BigEndian
	}
	body, fields := order.Uint32(header[4:]), order.Uint32(header[12:])
	if body > maxMessage || fields > uint32(in.Size()-headerSize) {
		return 0, false, errors.New("the service manager sent an oversized message")
	}
	size = headerSize + int(fields+7)&^7 + int(body)
	if dbus.Type(header[1]) != dbus.TypeSignal {
		return size, true, nil
	}
	header, err = in.Peek(headerSize + int(fields))
	if err != nil {
		return 0, false, io.ErrUnexpectedEOF
	}
	// The member's name as a whole string, which has its length in front.
	const member = "JobRemoved"
	wholeName := []byte("size" + member + "\x00")
	order.PutUint32(wholeName, uint32(len(member)))
	return size, bytes.Contains(header, wholeName), nil
}
