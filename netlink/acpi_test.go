package netlink

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
	"acpid-ng/internal/source/sourcetest"
)

const testFamily = 0x18

// acpiMessage lays out the 68 bytes that the kernel sends.
func acpiMessage(family uint16, class, busID string, data uint32) []byte {
	message := struct {
		Header     unix.NlMsghdr
		Generic    unix.Genlmsghdr
		Attribute  unix.NlAttr
		Class      [20]byte
		BusID      [15]byte
		Pad        byte
		Type, Data uint32
	}{
		Header: unix.NlMsghdr{Len: 68, Type: family}, Generic: unix.Genlmsghdr{Cmd: 1, Version: 1},
		Attribute: unix.NlAttr{Len: 48, Type: 1}, Pad: 'x', Type: 0x80, Data: data,
	}
	copy(message.Class[:], class)
	copy(message.BusID[:], busID)
	encoded, _ := binary.Append(nil, binary.NativeEndian, message)
	return encoded
}

func TestACPILines(t *testing.T) {
	for _, c := range []struct{ class, busID, want string }{
		{"battery", "PNP0C0A:00", "battery PNP0C0A:00 00000080 000000fe"},
		{"", "9DBB5994-A997-", " 9DBB5994-A997- 00000080 000000fe"},
		{"a\x00stale", "0123456789abcde", "a 0123456789abcde 00000080 000000fe"},
		{"two\nlines", "", "two lines  00000080 000000fe"},
	} {
		got, err := decodeACPI(acpiMessage(testFamily, c.class, c.busID, 0xfe), testFamily)
		if err != nil || len(got) != 1 || got[0].line() != c.want {
			t.Errorf("got %+v, %v; want %q", got, err, c.want)
		}
	}
}

func TestACPIEvents(t *testing.T) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "LNXPWRBN:00"), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "LNXPWRBN:00/path"), []byte("\\_SB_.PWRB\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	sink := sourcetest.New(t)
	flushed := event.New(event.ButtonPower, "input", nil)
	l := acpiListener{env: sink.Env(), family: testFamily, devicesDir: dir, beforeButton: func() { sink.Emit(flushed) }}
	l.emit(acpiMessage(testFamily+1, "battery", "other family", 1))
	l.emit(acpiMessage(testFamily, "battery", "cut short", 1)[:64])
	l.emit(acpiMessage(testFamily, "battery", "PNP0C0A:00", 1))
	l.emit(acpiMessage(testFamily, "button/power", "LNXPWRBN:00", 1))

	battery, press := event.FromLine("battery PNP0C0A:00 00000080 00000001"), event.FromLine("button/power LNXPWRBN:00 00000080 00000001")
	battery.Device, press.Device, press.Fields[event.FieldPath] = "PNP0C0A:00", "LNXPWRBN:00", `\_SB_.PWRB`
	if diff := cmp.Diff([]*event.Event{battery, flushed, press}, sink.Take()); diff != "" {
		t.Error(diff)
	}
	if got := sink.Faults("malformed message"); got != 1 {
		t.Errorf("%d faults, want 1", got)
	}
}

func FuzzDecodeACPI(f *testing.F) {
	message := acpiMessage(testFamily, "battery", "PNP0C0A:00", 1)
	f.Add(message)
	f.Add(message[:20])
	f.Add(append(message, message...))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		notifications, _ := decodeACPI(datagram, testFamily)
		for _, n := range notifications {
			if line := n.line(); strings.ContainsAny(line, "\n\x00") || event.FromLine(line).Fields == nil {
				t.Fatalf("bad line %q", line)
			}
		}
	})
}
