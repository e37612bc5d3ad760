package systemd

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	"github.com/godbus/dbus/v5"

	"acpid-ng/internal/systemd/busfilter"
)

func signalBytes(t testing.TB, member string) []byte {
	t.Helper()
	message := dbus.Message{Type: dbus.TypeSignal, Body: []any{"JobRemoved"}, Headers: map[dbus.HeaderField]dbus.Variant{
		dbus.FieldPath:      dbus.MakeVariant(dbus.ObjectPath("/unit/JobRemoved")),
		dbus.FieldInterface: dbus.MakeVariant("a.b"),
		dbus.FieldMember:    dbus.MakeVariant(member),
		dbus.FieldSignature: dbus.MakeVariant(dbus.SignatureOf("")),
	}}
	var encoded bytes.Buffer
	if err := message.EncodeTo(&encoded, binary.LittleEndian); err != nil {
		t.Fatal(err)
	}
	return encoded.Bytes()
}

type recorded struct{ io.Reader }

func (recorded) Write(p []byte) (int, error) { return len(p), nil }
func (recorded) Close() error                { return nil }

func throughFilter(stream []byte) ([]byte, error) {
	conn := busfilter.New(recorded{bytes.NewReader(stream)}, dropUnusedSignals)
	_, _ = io.WriteString(conn, "BEGIN\r\n")
	return io.ReadAll(conn)
}

func TestTheOnlySignalToPassIsJobRemoved(t *testing.T) {
	wanted, other := signalBytes(t, "JobRemoved"), signalBytes(t, "PropertiesChanged")
	if got, err := throughFilter(slices.Concat(other, wanted, other, other, wanted)); !bytes.Equal(got, bytes.Repeat(wanted, 2)) {
		t.Errorf("passed %q, %v", got, err)
	}
}

func TestAnOversizedMessageEndsTheConnection(t *testing.T) {
	message := signalBytes(t, "JobRemoved")
	binary.LittleEndian.PutUint32(message[4:], maxMessage)
	if got, err := throughFilter(message); len(got) > 0 || err == nil {
		t.Errorf("passed %q, %v", got, err)
	}
}
