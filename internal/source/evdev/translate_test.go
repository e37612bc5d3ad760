package evdev

import (
	"cmp"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"acpid-ng/internal/event"
)

const (
	codeA        = 30
	codeMute     = 113
	codeVolumeUp = 115
	codePower    = 116
	codeLid      = 0
	codeTablet   = 1
	codeDock     = 5

	powerLine = "button/power PBTN 00000080 00000000"
)

var scanCode = record{unix.EV_MSC, mscScan, 0x70004}

func keyRecords(code uint16, values ...int32) (records []record) {
	for _, value := range values {
		records = append(records, record{unix.EV_KEY, code, value})
	}
	return records
}

// describe gives an event's line, or else its name.
func describe(ev *event.Event) string {
	if ev.Origin == event.Baseline {
		return "baseline " + string(ev.Name)
	}
	return [...]string{event.Repeated: "repeat ", event.Released: "release "}[ev.Stroke] + cmp.Or(ev.Line, string(ev.Name))
}

func TestTranslate(t *testing.T) {
	const volumeLine = "button/volumeup VOLUP 00000080 00000000"
	for name, c := range map[string]struct {
		thinkPad bool
		records  []record
		want     []string
	}{
		"only the press":     {false, keyRecords(codePower, 1, 2, 0), []string{powerLine}},
		"volume repeats":     {false, keyRecords(codeVolumeUp, 1, 2, 0, 1, 0), []string{volumeLine, "repeat " + volumeLine, "release key.volumeup", volumeLine}},
		"a lost release":     {false, append(keyRecords(codeVolumeUp, 2), record{unix.EV_SYN, synDropped, 0}), []string{"repeat " + volumeLine, "release key.volumeup"}},
		"keystrokes":         {false, slices.Concat(keyRecords(codeA, 1), keyRecords(96, 1), keyRecords(103, 1), keyRecords(0xffff, 1)), nil},
		"press after a loss": {false, []record{{unix.EV_SYN, synDropped, 0}, {unix.EV_KEY, codePower, 1}}, []string{powerLine}},
		"suffix": {
			false,
			[]record{{unix.EV_SW, codeLid, 1}, scanCode, {unix.EV_SW, codeLid, 0}, {unix.EV_SW, codeDock, 1}, {unix.EV_SW, 3, 1}},
			[]string{"button/lid LID close", "button/lid LID open K", "dock.attach"},
		},
		"plain mute":            {false, keyRecords(codeMute, 1, 2, 0), []string{"button/mute MUTE 00000080 00000000"}},
		"ThinkPad, even repeat": {true, keyRecords(codeMute, 1, 2, 2, 0), []string{mutePressedLine}},
		"ThinkPad, odd repeat":  {true, keyRecords(codeMute, 1, 2, 0, 1, 0), []string{mutePressedLine, muteReleasedLine, mutePressedLine}},
	} {
		var got []string
		tr := translator{table: newTable(), thinkPadMute: c.thinkPad, emit: func(ev *event.Event) { got = append(got, describe(ev)) }}
		for _, r := range c.records {
			tr.translate(r)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func FuzzTranslate(f *testing.F) {
	f.Add([]byte("01234567\x01\x00\x74\x00\x01\x00\x00\x00"), false)
	f.Add([]byte("01234567\x04\x00\x04\x00\x01\x00\x00\x0001234567\x05\x00\x00\x00\x01\x00\x00\x00"), true)
	codes := newTable()
	f.Fuzz(func(t *testing.T, data []byte, thinkPad bool) {
		tr := translator{table: codes, thinkPadMute: thinkPad, emit: func(ev *event.Event) {
			if _, known := event.Lookup(ev.Name); !known || ev.Name == event.ACPIOther || ev.Reaches(event.ByLine) != (ev.Line != "") {
				t.Fatalf("got %+v", ev)
			}
		}}
		for ; len(data) >= recordSize(4); data = data[recordSize(4):] {
			tr.translate(decodeRecord(data, 4))
		}
		tr.releaseSwitches()
	})
}
