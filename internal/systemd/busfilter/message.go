package busfilter

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	godbus "github.com/godbus/dbus/v5"
)

const (
	// MaxHeader is the size of the longest header whose fields are read.
	MaxHeader = 2048
	// fixedHeader is the part of a message that tells its type and length.
	fixedHeader = 16
	// maxLength is the limit of the D-Bus specification.
	maxLength = 1 << 27
)

// A Message is one whose header has arrived, and whose body is still unread.
type Message struct {
	Type           godbus.Type
	Flags          godbus.Flags
	Serial         uint32
	Size, BodySize int

	// fields point into the read buffer, and are indexed by their code.
	fields [godbus.FieldSignature + 1][]byte
	unread io.LimitedReader
}

// Field returns a text field of the header, without copying it. All fields are
// empty if the header is malformed or longer than MaxHeader, and after Take.
func (m *Message) Field(code godbus.HeaderField) []byte { return m.fields[code] }

// Take reads the whole message, so that godbus does not get it.
func (m *Message) Take() ([]byte, error) {
	clear(m.fields[:])
	raw := make([]byte, m.Size)
	_, err := io.ReadFull(&m.unread, raw)
	return raw, err
}

// peek sets m to the next message of in, and consumes nothing.
func (m *Message) peek(in *bufio.Reader) error {
	header, err := in.Peek(fixedHeader)
	if err != nil {
		return err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if header[0] == 'B' {
		order = binary.BigEndian
	}
	bodySize, fieldsSize := order.Uint32(header[4:]), order.Uint32(header[12:])
	if bodySize > maxLength || fieldsSize > maxLength {
		return errors.New("received a D-Bus message of impossible length")
	}
	headerSize := fixedHeader + int(fieldsSize)
	size := align(headerSize) + int(bodySize)
	*m = Message{
		Type: godbus.Type(header[1]), Flags: godbus.Flags(header[2]), Serial: order.Uint32(header[8:]),
		Size: size, BodySize: int(bodySize), unread: io.LimitedReader{R: in, N: int64(size)},
	}
	if headerSize > MaxHeader {
		return nil
	}
	if header, err = in.Peek(headerSize); err == nil && !m.readFields(header[fixedHeader:], order) {
		clear(m.fields[:])
	}
	return err
}

// align rounds an offset up to where a body or a header field may start.
func align(offset int) int { return (offset + 7) &^ 7 }

// readFields reads a header's array of (code, variant), and reports success.
func (m *Message) readFields(fields []byte, order binary.ByteOrder) bool {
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
		if code := int(fields[0]); code < len(m.fields) {
			m.fields[code] = fields[start:end]
		}
		fields = fields[min(align(end+1), len(fields)):]
	}
	return true
}
