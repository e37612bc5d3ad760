package dbus

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	godbus "github.com/godbus/dbus/v5"
)

func encode(t testing.TB, order binary.ByteOrder, kind godbus.Type, member string, body ...any) []byte {
	var wire bytes.Buffer
	must(t, (&godbus.Message{Type: kind, Body: body, Headers: headers{
		godbus.FieldPath:        godbus.MakeVariant(godbus.ObjectPath(objectPath)),
		godbus.FieldMember:      godbus.MakeVariant(member),
		godbus.FieldSender:      godbus.MakeVariant(":1.5"),
		godbus.FieldReplySerial: godbus.MakeVariant(uint32(1)),
		godbus.FieldSignature:   godbus.MakeVariant(godbus.SignatureOf(body...)),
	}}).EncodeTo(&wire, order))
	return wire.Bytes()
}

type recording struct {
	io.Reader
	io.WriteCloser
}

func throughGate(wire []byte) (passed []byte, received []*incoming) {
	g := newGate(recording{Reader: bytes.NewReader(wire)}, func(in *incoming) { received = append(received, in) })
	g.framed.Store(true)
	passed, _ = io.ReadAll(g)
	return passed, received
}

func TestGate(t *testing.T) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		answer := encode(t, order, godbus.TypeMethodReply, "Any", "answer")
		passed, received := throughGate(slices.Concat(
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

func FuzzGate(f *testing.F) {
	f.Add(encode(f, binary.LittleEndian, godbus.TypeMethodCall, "Inject", "lid.close", map[string]string{"a": "b"}))
	f.Add(encode(f, binary.BigEndian, godbus.TypeMethodReply, "Any"))
	f.Fuzz(func(t *testing.T, wire []byte) {
		passed, received := throughGate(wire)
		total := len(passed)
		for _, in := range received {
			total += len(in.raw)
			if in.sender == "" || len(in.raw) > maxHeader+maxBody {
				t.Errorf("received %+v", in)
			}
		}
		if total > len(wire) {
			t.Errorf("%d bytes came of %d", total, len(wire))
		}
	})
}
