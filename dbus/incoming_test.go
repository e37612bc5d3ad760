package dbus

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	godbus "github.com/godbus/dbus/v5"

	"acpid-ng/internal/systemd/busfilter"
)

func encode(t testing.TB, order binary.ByteOrder, kind godbus.Type, member string, body ...any) []byte {
	var stream bytes.Buffer
	must(t, (&godbus.Message{Type: kind, Body: body, Headers: headers{
		godbus.FieldPath:        godbus.MakeVariant(godbus.ObjectPath(objectPath)),
		godbus.FieldMember:      godbus.MakeVariant(member),
		godbus.FieldSender:      godbus.MakeVariant(":1.5"),
		godbus.FieldReplySerial: godbus.MakeVariant(uint32(1)),
		godbus.FieldSignature:   godbus.MakeVariant(godbus.SignatureOf(body...)),
	}}).EncodeTo(&stream, order))
	return stream.Bytes()
}

type recording struct{ io.Reader }

func (recording) Write(p []byte) (int, error) { return len(p), nil }
func (recording) Close() error                { return nil }

func divert(stream []byte) (passed []byte, received []*incoming) {
	conn := busfilter.New(recording{bytes.NewReader(stream)}, divertTo(func(in *incoming) { received = append(received, in) }))
	_, _ = io.WriteString(conn, "BEGIN\r\n")
	passed, _ = io.ReadAll(conn)
	return passed, received
}

func TestOnlyAnswersReachTheLibrary(t *testing.T) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		answer := encode(t, order, godbus.TypeMethodReply, "Any", "answer")
		passed, received := divert(slices.Concat(
			encode(t, order, godbus.TypeMethodCall, "Status", make([]byte, 1<<16)),
			answer,
			encode(t, order, godbus.TypeMethodCall, "Watch", true)))
		if !bytes.Equal(passed, answer) || len(received) != 2 {
			t.Fatalf("passed %q and received %d", passed, len(received))
		}
		var devices bool
		must(t, received[1].store(&devices))
		if big, small := received[0], received[1]; big.raw != nil || !devices || small.sender != ":1.5" || small.signature != "b" || small.path != objectPath {
			t.Errorf("kept %d bytes of the big call; the small one is %+v", len(big.raw), small)
		}
	}
}

func FuzzIncoming(f *testing.F) {
	f.Add(encode(f, binary.LittleEndian, godbus.TypeMethodCall, "Inject", "lid.close", map[string]string{"a": "b"}))
	f.Add(encode(f, binary.BigEndian, godbus.TypeMethodReply, "Any"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		passed, received := divert(stream)
		total := len(passed)
		for _, in := range received {
			total += len(in.raw)
			if in.sender == "" || len(in.raw) > busfilter.MaxHeader+maxBody {
				t.Errorf("received %+v", in)
			}
		}
		if total > len(stream) {
			t.Errorf("%d bytes came of %d", total, len(stream))
		}
	})
}
