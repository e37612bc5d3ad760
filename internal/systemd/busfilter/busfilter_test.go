package busfilter

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/peertest"
)

func signal(t testing.TB, order binary.ByteOrder, path, member, body string) []byte {
	var encoded bytes.Buffer
	peertest.Must(t, (&godbus.Message{
		Type: godbus.TypeSignal, Flags: godbus.FlagNoAutoStart, Body: []any{body},
		Headers: map[godbus.HeaderField]godbus.Variant{
			godbus.FieldPath:        godbus.MakeVariant(godbus.ObjectPath(path)),
			godbus.FieldInterface:   godbus.MakeVariant("a.b"),
			godbus.FieldMember:      godbus.MakeVariant(member),
			godbus.FieldReplySerial: godbus.MakeVariant(uint32(1)),
			godbus.FieldSignature:   godbus.MakeVariant(godbus.SignatureOf(body)),
		},
	}).EncodeTo(&encoded, order))
	return encoded.Bytes()
}

type fakeSocket struct{ io.Reader }

func (fakeSocket) Write(p []byte) (int, error) { return len(p), nil }
func (fakeSocket) Close() error                { return nil }

func authenticated(stream io.Reader, filter Filter) *Conn {
	c := New(fakeSocket{stream}, filter)
	_, _ = io.WriteString(c, "BEGIN\r\n")
	return c
}

// byMember passes the member Pass, adds Take to taken, and drops the rest.
func byMember(taken *[]byte) Filter {
	return func(m *Message) (bool, error) {
		if string(m.Field(godbus.FieldMember)) != "Take" || m.Size > 1<<20 {
			return string(m.Field(godbus.FieldMember)) == "Pass", nil
		}
		raw, err := m.Take()
		if err == nil {
			*taken = append(*taken, raw...)
		}
		return false, err
	}
}

func TestAuthenticationIsNotFiltered(t *testing.T) {
	const line = "OK 0123456789abcdef0123456789abcdef\r\n"
	if got, err := io.ReadAll(New(fakeSocket{strings.NewReader(line)}, nil)); string(got) != line {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestMessagesArePassedTakenOrDropped(t *testing.T) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, body := range []string{"", strings.Repeat("x", 10_000)} {
			pass, take, drop := signal(t, order, "/", "Pass", body), signal(t, order, "/", "Take", body), signal(t, order, "/Pass", "Drop", body)
			stream := slices.Concat(drop, pass, take, drop, drop, take, pass)
			for _, socket := range []io.Reader{bytes.NewReader(stream), iotest.OneByteReader(bytes.NewReader(stream))} {
				var taken []byte
				passed, err := io.ReadAll(authenticated(socket, byMember(&taken)))
				if err != nil || !bytes.Equal(passed, slices.Concat(pass, pass)) || !bytes.Equal(taken, slices.Concat(take, take)) {
					t.Errorf("%v, %d bytes each: passed %d and took %d: %v", order, len(pass), len(passed), len(taken), err)
				}
			}
		}
	}
}

func TestAnUnreadableHeaderHasNoFields(t *testing.T) {
	good := signal(t, binary.LittleEndian, "/", "Pass", "")
	for name, bad := range map[string][]byte{
		"too long":     signal(t, binary.LittleEndian, "/"+strings.Repeat("x", MaxHeader), "Pass", ""),
		"unknown type": bytes.Replace(good, []byte("\x01u\x00"), []byte("\x01i\x00"), 1),
		"long text":    bytes.Replace(good, []byte("\x03\x00\x00\x00a.b"), []byte("\xff\xff\xff\xffa.b"), 1),
	} {
		if passed, err := io.ReadAll(authenticated(bytes.NewReader(slices.Concat(bad, good)), byMember(nil))); !bytes.Equal(passed, good) {
			t.Errorf("%s: passed %q, %v", name, passed, err)
		}
	}
}

const impossible = "l\x04\x00\x01\xff\xff\xff\xff\x01\x00\x00\x00\xff\xff\xff\xff"

func TestErrorsEndTheStream(t *testing.T) {
	if _, err := io.ReadAll(authenticated(strings.NewReader(impossible), nil)); err == nil {
		t.Error("an impossible length was accepted")
	}
	refused := errors.New("refused")
	c := authenticated(bytes.NewReader(signal(t, binary.BigEndian, "/", "Pass", "")), func(*Message) (bool, error) { return true, refused })
	for range 2 {
		if passed, err := io.ReadAll(c); len(passed) > 0 || !errors.Is(err, refused) {
			t.Errorf("passed %q, %v", passed, err)
		}
	}
}

func TestFilteringAllocatesNothing(t *testing.T) {
	const runs = 100
	pass := signal(t, binary.LittleEndian, "/", "Pass", "")
	stream := bytes.Repeat(slices.Concat(signal(t, binary.LittleEndian, "/", "Drop", ""), pass), runs+1)
	c := authenticated(bytes.NewReader(stream), byMember(nil))
	if got := testing.AllocsPerRun(runs, func() {
		if _, err := io.ReadFull(c, pass); err != nil {
			t.Fatal(err)
		}
	}); got != 0 {
		t.Errorf("%v allocations for two messages", got)
	}
}

func FuzzConn(f *testing.F) {
	f.Add(slices.Concat(signal(f, binary.LittleEndian, "/", "Take", "a"), signal(f, binary.BigEndian, "/", "Pass", "b")))
	f.Add([]byte(impossible))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var taken []byte
		once, _ := io.ReadAll(authenticated(bytes.NewReader(stream), byMember(&taken)))
		if len(once)+len(taken) > len(stream) {
			t.Errorf("%d bytes came of %d", len(once)+len(taken), len(stream))
		}
		if twice, _ := io.ReadAll(authenticated(bytes.NewReader(once), byMember(&taken))); !bytes.Equal(once, twice) {
			t.Errorf("what passed is not whole messages: %q", once)
		}
	})
}

// FuzzHeader checks the header against what godbus encoded.
func FuzzHeader(f *testing.F) {
	f.Add(uint8(0), uint8(0), uint16(0), false)
	f.Add(uint8(7), uint8(200), uint16(5000), true)
	f.Fuzz(func(t *testing.T, pathSize, memberSize uint8, textSize uint16, bigEndian bool) {
		var order binary.ByteOrder = binary.LittleEndian
		if bigEndian {
			order = binary.BigEndian
		}
		path, member := "/"+strings.Repeat("p", int(pathSize)), strings.Repeat("m", max(1, int(memberSize)))
		encoded := signal(t, order, path, member, strings.Repeat("x", int(textSize)))
		passed, err := io.ReadAll(authenticated(bytes.NewReader(encoded), func(m *Message) (bool, error) {
			return m.Type == godbus.TypeSignal && m.Flags == godbus.FlagNoAutoStart && m.Size == len(encoded) && m.BodySize == 4+int(textSize)+1 &&
				string(m.Field(godbus.FieldPath)) == path && string(m.Field(godbus.FieldMember)) == member &&
				string(m.Field(godbus.FieldSignature)) == "s" && m.Field(godbus.FieldSender) == nil, nil
		}))
		if !bytes.Equal(passed, encoded) {
			t.Errorf("misread %q: %v", encoded, err)
		}
	})
}
