package event

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var lineCases = []struct {
	line     string
	name     Name
	firmware bool
}{
	{"button/power PBTN 00000080 00000000", ButtonPower, false},
	{"button/power PBTN 00000080 00000000 K", ButtonPower, false},
	{"button/power LNXPWRBN:00 00000080 00000001", ButtonPower, true},
	{"button/power PBTN 00000080 00000003", ButtonPower, true},
	{"button power PWRF 00000080 0000001a", ButtonPower, true},
	{"button/power", ButtonPower, false},
	{"button/powerful X 00000080 00000001", ACPIOther, false},
	{"button/sleep SBTN 00000080 00000000", ButtonSleep, false},
	{"button/sleep PNP0C0E:00 00000080 00000002", ButtonSleep, true},
	{"button sleep SLPB 00000080 00000002", ButtonSleep, true},
	{"button/lid LID close K", LidClose, false},
	{"button/lid LID open\r", LidOpen, false},
	{"button/lid LID 00000080 00000001", ACPIOther, false},
	{"button/mute MUTE (key pressed)", KeyMute, false},
	{"button/mute MUTE (key released) K", KeyMute, false},
	{"button/coffee CFEE 00000080 00000000", "key.screenlock", false},
	{"button/up UP 00000080 00000000", ACPIOther, false},
	{"video/tabletmode TBLT 0000008A 00000001", TabletEnter, false},
	{"jack/headphone HEADPHONE unplug", "headphone.unplug", false},
	{"ac_adapter AC 00000080 00000000", ACOffline, false},
	{"ac_adapter ACPI0003:00 00000000 00000001", ACOnline, false},
	{"ac_adapter ACPI0003:00 00000080 000000ff", ACPIOther, false},
	{"battery BAT0 00000081 00000000", BatteryChange, false},
	{"battery", ACPIOther, false},
	{"thermal_zone THM0 000000F0 00000001", ThermalCritical, false},
	{"ibm/hotkey LEN0268:00 00000080 00001005", ACPIOther, false},
	{"", ACPIOther, false},
}

func TestFromLineNames(t *testing.T) {
	for _, c := range lineCases {
		if ev := FromLine(c.line); ev.Name != c.name || ev.FromFirmware() != c.firmware {
			t.Errorf("%q: got %s, firmware %t; want %s, %t", c.line, ev.Name, ev.FromFirmware(), c.name, c.firmware)
		}
	}
}

func TestFromLineFields(t *testing.T) {
	words := func(class, busID, kind, data string) Fields {
		return Fields{FieldClass: class, FieldBusID: busID, FieldType: kind, FieldData: data}
	}
	for _, c := range []struct {
		line, device string
		fields       Fields
	}{
		{"cd/play CDPLAY 00000080 00000000 K", "cd/play", words("cd/play", "CDPLAY", "00000080", "00000000")},
		{" 9DBB5994-A997- 000000d0 00000000", "9DBB5994-A997-", words("", "9DBB5994-A997-", "000000d0", "00000000")},
		{"button/reboot.* Reboot Button 00000080 00000001", "button/reboot.*", words("button/reboot.*", "Reboot Button", "00000080", "00000001")},
		{"button/lid LID close", "button/lid", nil},
		{"hotkey ATKD 0000005g 00000000", "hotkey", nil},
		{"hotkey 0000005e 00000000", "hotkey", nil},
	} {
		ev := FromLine(c.line)
		if diff := cmp.Diff(c.fields, ev.Fields); diff != "" || ev.Device != c.device {
			t.Errorf("%q: device %q, want %q\n%s", c.line, ev.Device, c.device, diff)
		}
	}
}

func TestEveryCatalogLineGivesItsName(t *testing.T) {
	for _, kind := range Catalog() {
		if got := FromLine(kind.Line).Name; kind.Line != "" && got != kind.Name {
			t.Errorf("%q gives %s, want %s", kind.Line, got, kind.Name)
		}
	}
}

func FuzzFromLine(f *testing.F) {
	for _, c := range lineCases {
		f.Add(c.line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		ev := FromLine(line)
		if _, known := Lookup(ev.Name); !known || ev.Line != line || ev.Audience != ByName|ByLine {
			t.Fatalf("got %+v", ev)
		}
		joined := strings.Join([]string{ev.Fields[FieldClass], ev.Fields[FieldBusID], ev.Fields[FieldType], ev.Fields[FieldData]}, " ")
		if ev.Fields != nil && !strings.HasPrefix(line, joined) {
			t.Fatalf("fields %q are not the line's", ev.Fields)
		}
	})
}

func BenchmarkFromLine(b *testing.B) {
	for b.Loop() {
		FromLine("button/volumeup VOLUP 00000080 00000000 K")
	}
}
